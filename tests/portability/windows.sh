#!/bin/sh
# Usage: windows.sh COMPILER BUILD
# The DLL exports just what the headers declare, and a static build exports nothing.
set -eu
compiler=$1 build=$2

exports() {
    "${compiler%gcc}objdump" -p "$1" |
        sed -n '/Ordinal\/Name Pointer/,/^$/s/^\t\[ *[0-9]*\].* \([a-z_0-9]*\)$/\1/p' | sort
}

"$compiler" -E -P -DMOBCACHE_BUILDING_DLL "$build/mobcache.h" | tr '\n;' ' \n' |
    sed -n 's/.*dllexport[^(]*[ *]\(mobcache_[a-z_0-9]*\)(.*/\1/p' | sort >"$build/declared.txt"
grep -qx mobcache_client_query "$build/declared.txt"
exports "$build/mobcache.dll" | diff "$build/declared.txt" -
"$compiler" -Iinclude examples/hello.c "$build/libmobcache.dll.a" -o "$build/hello.exe"

# As the Makefile builds the static library.
"$compiler" -DMOBCACHE_BUILDING -Iinclude examples/hello.c "$build/mobcache.c" \
    -o "$build/hello-static.exe"
exports "$build/hello-static.exe" | diff /dev/null -
echo "Windows: the DLL has its $(wc -l <"$build/declared.txt") exports, and a static build none"
