/* A fuzzer's input, read from the front. Past its end come zeros. */
#ifndef FUZZ_INPUT_H
#define FUZZ_INPUT_H

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

typedef struct {
    const uint8_t *at, *end;
} fuzz_input;

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

#define require(condition)                                                                         \
    ((condition) ? (void)0                                                                         \
                 : (fprintf(stderr, "%s:%d: %s\n", __FILE__, __LINE__, #condition), abort()))

static inline uint8_t take(fuzz_input *in)
{
    return in->at < in->end ? *in->at++ : 0;
}

/* One byte gives a small number; a few of its values give a large one, or one near the top. */
static inline uint64_t take_number(fuzz_input *in)
{
    uint8_t byte = take(in);
    return byte < 224   ? byte
           : byte < 240 ? UINT64_C(1) << (byte - 224) * 4
                        : UINT64_MAX - (255 - byte);
}

/* Makes a few edits to `bytes`, whose first `size` are in use, and returns the new size. */
size_t forge(fuzz_input *in, uint8_t *bytes, size_t size, size_t capacity);
/* Returns a copy with its CRC appended, in a block that ends there. Free it. */
uint8_t *sealed_copy(const uint8_t *bytes, size_t size);

#endif
