#!/bin/sh
# Does what a new user would, outside the checkout: from the tarball in $1 and from a git clone,
# builds, runs the demo, installs, and builds hello.c and the README's code against the result.
set -eu
unset MAKEFLAGS MAKELEVEL MFLAGS

tarball=$(realpath "$1")
checkout=$PWD
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

expect_hello() {
    "$@" >said
    printf ' 0 s: sunny (miss)\n 4 s: sunny (hit)\n20 s: raining (miss)\n' | diff - said
}

try() {
    source=$scratch/$1 prefix=$scratch/$1-prefix
    make -s -C "$source" -j"$(nproc)" demo >said
    grep -q uir said
    make -s -C "$source" install PREFIX="$prefix"
    "$prefix/bin/mobcache" sim --workload cao --duration 1000 --format csv | grep -q stale_answers

    export PKG_CONFIG_PATH="$prefix/lib/pkgconfig"
    cp "$source/examples/hello.c" .
    cc hello.c $(pkg-config --cflags --libs mobcache) -o shared
    readelf -d shared | grep -q 'libmobcache\.so\.1'
    expect_hello env LD_LIBRARY_PATH="$prefix/lib" ./shared
    cc -static hello.c $(pkg-config --static --cflags --libs mobcache) -o static
    expect_hello ./static

    sed -n '/^```c$/,/^```$/{/^```/!p}' "$source/README.md" >readme.c
    grep -q mobcache_ readme.c
    cc -std=c99 -Wall -Wextra -Werror -c readme.c $(pkg-config --cflags mobcache)

    make -s -C "$source" install DESTDIR="$scratch/staged" PREFIX=/usr
    grep -qx 'prefix=/usr' staged/usr/lib/pkgconfig/mobcache.pc
    make -s -C "$source" uninstall DESTDIR="$scratch/staged" PREFIX=/usr
    make -s -C "$source" uninstall PREFIX="$prefix"
    [ -z "$(find staged "$prefix" ! -type d)" ]
    echo "ok   from the $1: build, demo, install, hello.c shared and static, README, uninstall"
}

mkdir tarball
tar -xzf "$tarball" -C tarball --strip-components=1
try tarball
git -c advice.detachedHead=false clone -q "file://$checkout" clone
try clone
