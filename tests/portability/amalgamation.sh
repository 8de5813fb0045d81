#!/bin/sh
# Usage: amalgamation.sh BUILD
# The two files need nothing else, give no warning and, when freestanding, import only mem*.
set -eu
build=$1
scratch=$build/amalgamation
mkdir -p "$scratch/mobcache"
cp "$build/mobcache.h" "$scratch/mobcache"

for compiler in gcc clang; do
    $compiler -std=c11 $WARNINGS -I"$scratch" examples/hello.c "$build/mobcache.c" \
        -o "$scratch/hello"
    "$scratch/hello" | grep -q raining
done

arm-none-eabi-gcc -std=c11 $WARNINGS -mcpu=cortex-m0 -mthumb -Os -ffreestanding \
    -c "$build/mobcache.c" -o "$scratch/mobcache.o"
arm-none-eabi-nm -u "$scratch/mobcache.o" >"$scratch/imports.txt"
if grep -vE ' (mem(cpy|move|set|cmp)|__.*)$' "$scratch/imports.txt"; then
    exit 1
fi
echo "Amalgamation: clean on gcc, clang and freestanding Cortex-M0"
