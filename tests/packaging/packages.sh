#!/bin/sh
# For a user who is not root, only `make deps` calls sudo. Stand-ins say that no package is
# installed, and note what sudo is asked.
. tests/packaging/common.sh

mkdir bin
printf '#!/bin/sh\nexit 1\n' >bin/dpkg-query
cp bin/dpkg-query bin/pkg-config
printf '#!/bin/sh\necho "$*" >>"%s/asked"\n' "$scratch" >bin/sudo
chmod +x bin/*
PATH=$scratch/bin:$PATH

expect_named() {
    if make -C "$checkout" "$1" >log 2>&1; then fail "make $1 went on without $2"; fi
    grep -q "apt-get install.* $2" log || { cat log; fail "make $1 did not name $2"; }
    [ ! -e asked ] || fail "make $1 called sudo"
}

expect_named check check
expect_named lint clang-tidy
expect_named udp libhiredis-dev
expect_named firmware gcc-arm-none-eabi
quietly make -C "$checkout" arm-packages need=
quietly make -C "$checkout" deps
grep -q 'apt-get install.* check' asked
echo "ok   only make deps calls sudo; other targets name the missing packages"
