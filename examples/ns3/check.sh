#!/bin/sh
# Runs the ns-3 example with catch-up, without it, and with a server that is kept in the dark.
set -eu

fail() { echo "check-ns3: $1" >&2; exit 1; }
figure() { echo "$1" | awk -v name="$2" '$1 == name { print $2 }'; }
above() { awk "BEGIN { exit !($1 > $2) }"; }

catchup=$("$1") || fail "failed with catch-up: $catchup"
echo "$catchup"
above "$(figure "$catchup" answered)" 1000 || fail "too few answers"
above "$(figure "$catchup" returns_to_range)" 10 || fail "the clients did not leave and return"

drop=$("$1" --catchup=0) || fail "failed without catch-up: $drop"
above "$(figure "$catchup" hit_ratio)" "$(figure "$drop" hit_ratio) + 0.1" ||
    fail "catch-up did not keep the caches"

hidden=$("$1" --hideUpdates=1) && fail "stale answers did not fail the run"
above "$(figure "$hidden" stale_answers)" 0 || fail "the oracle saw no stale answer"
echo "check-ns3: passed"
