/* SplitMix64, so that every machine draws the same cases. */
#ifndef TESTS_RELEASE_RANDOM_H
#define TESTS_RELEASE_RANDOM_H

#include <stdint.h>

static inline uint64_t random_below(uint64_t *state, uint64_t bound)
{
    uint64_t bits = *state += 0x9e3779b97f4a7c15u;
    bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9u;
    bits = (bits ^ bits >> 27) * 0x94d049bb133111ebu;
    return (bits ^ bits >> 31) % bound;
}

#endif
