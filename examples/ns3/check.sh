#!/bin/sh
# Runs the ns-3 example on each link, and compares the runs. A stale answer fails any of them.
set -eu
cell=$1

fail() { echo "check-ns3: $link: $1" >&2; exit 1; }
run() { "$cell" --link="$link" "$@" || fail "the run with $* failed"; }
figure() { echo "$1" | awk -v name="$2" '$1 == name { print $2 }'; }
# Takes a condition in awk's language, and what to say if it is false or lacks a figure.
require() { awk "BEGIN { exit !($1) }" || fail "$2: $1"; }

check_roaming() {
    catchup=$(run --duration=300)
    drop=$(run --duration=300 --catchup=0)
    require "$(figure "$catchup" answered) > 500" "too few answers"
    require "$(figure "$catchup" returns_to_range) > 10" "the clients did not leave and return"
    require "$(figure "$catchup" hit_ratio) > $(figure "$drop" hit_ratio) + 0.1" \
        "catch-up did not keep the caches"
}

check_oracle() {
    hidden=$("$cell" --link="$link" --roam=0 --duration=60 --updateInterval=0.1 --hideUpdates=1) &&
        fail "stale answers did not fail the run"
    require "$(figure "$hidden" stale_answers) > 0" "the oracle saw no stale answer"
}

check_saving() {
    dozing=$(run --roam=0 --duration=120)
    awake=$(run --roam=0 --duration=120 --doze=0)
    share=$(figure "$dozing" listen_share)
    asked=$(figure "$dozing" asked_share)
    require "$(figure "$awake" listen_share) > 0.999" "a radio slept with --doze=0"
    require "$share < 0.05" "the radios hardly slept"
    require "$share > 0.8 * $asked && $share < 1.2 * $asked" "ns-3 and the library disagree"
    require "$(figure "$dozing" timeouts) == 0" "a query timed out within range"
    require "$(figure "$dozing" answered) > 0.9 * $(figure "$awake" answered)" "dozing cost answers"
    if [ "$link" = wifi ]; then
        require "$(figure "$dozing" mean_power_w) < 0.15 * $(figure "$awake" mean_power_w)" \
            "ns-3's energy model saw too little saving"
    fi
    echo "$link: radios on for $share of the time"
}

check_crowd() {
    crowd=$(run --clients=200 --roam=0 --bootQuery=1 --queryInterval=60 --duration="$1")
    require "$(figure "$crowd" booted) == 200" "not every client was answered in $1 s"
    require "$(figure "$crowd" listen_share) < 0.1" "the crowd hardly slept"
    echo "$link: 200 clients that booted together answered in $(figure "$crowd" all_booted_s) s"
}

for link in wifi lr-wpan; do
    check_roaming
    check_oracle
    check_saving
done
link=wifi && check_crowd 20
link=lr-wpan && check_crowd 40
echo "check-ns3: passed"
