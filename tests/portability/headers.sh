#!/bin/sh
# Usage: headers.sh HEADER...
# Each header compiles alone as C99 and as C++, and no struct has padding on 32 or 64 bits.
set -eu

compile() {
    "$@" -Wall -Wextra -Wpedantic -Wpadded -Werror -Iinclude -fsyntax-only -include "$header" \
        /dev/null
}

for header; do
    compile gcc -xc -std=c99
    compile g++ -xc++ -std=c++11
    compile arm-none-eabi-gcc -xc -std=c99 -ffreestanding
    # On x86, unlike ARM, a 64-bit field is aligned to 4 bytes.
    compile clang -xc -std=c99 -ffreestanding --target=i386-none-elf
done
echo "Headers: $# compile alone, with no padding"
