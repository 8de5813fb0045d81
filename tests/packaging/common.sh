# Sourced from the top of a checkout. It moves to a scratch folder whose name has a space.
set -eu
unset MAKEFLAGS MAKELEVEL MFLAGS MOBCACHE_LIBRARY LD_LIBRARY_PATH PYTHONPATH
unset V BUILD DESTDIR PREFIX BINDIR LIBDIR INCLUDEDIR MANDIR

checkout=$PWD
scratch=$(mktemp -d "${TMPDIR:-/tmp}/mobcache test.XXXXXX")
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

fail() {
    echo "FAIL $*" >&2
    exit 1
}

# Runs a command, keeps its output in the file `log`, and shows that only if it fails.
quietly() {
    "$@" >log 2>&1 || { cat log; fail "$*"; }
}

expect_hello() {
    "$@" >said
    printf ' 0 s: sunny (miss)\n 4 s: sunny (hit)\n20 s: raining (miss)\n' | diff -w - said
}

clone() {
    git -c advice.detachedHead=false clone -q "file://$checkout" "$1"
}

# build_consumer FOLDER OPTION... builds tests/packaging/consumer there with CMake.
build_consumer() {
    [ -d consumer ] || cp -R "$checkout/tests/packaging/consumer" consumer
    cp "$checkout/examples/hello.c" consumer
    quietly cmake -S consumer -B "$@"
    quietly cmake --build "$1" -j "$(nproc)"
}
