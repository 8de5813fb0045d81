/* The campaign's only source of chance. C leaves the order of a call's arguments and of an
 * initialiser's members open, so roll at most once in each: a seed must replay on any compiler. */
#ifndef FAULTS_DICE_H
#define FAULTS_DICE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define COUNT(array) (sizeof(array) / sizeof((array)[0]))

extern uint64_t dice;

static inline uint64_t mix(uint64_t bits)
{
    bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9u;
    bits = (bits ^ bits >> 27) * 0x94d049bb133111ebu;
    return bits ^ bits >> 31;
}

static inline uint64_t roll(void)
{
    return mix(dice += 0x9e3779b97f4a7c15u);
}

static inline uint32_t below(uint64_t limit)
{
    return (uint32_t)((roll() >> 32) * (limit < UINT32_MAX ? limit : UINT32_MAX) >> 32);
}

static inline uint32_t between(uint32_t low, uint32_t high)
{
    return low + below(high - low + 1);
}

/* Never, if `odds` is zero. */
static inline bool one_in(uint32_t odds)
{
    return odds && below(odds) == 0;
}

#define PICK(...) ((const uint32_t[]){__VA_ARGS__}[below(COUNT(((const uint32_t[]){__VA_ARGS__})))])

#endif
