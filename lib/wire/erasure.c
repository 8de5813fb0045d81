#include "wire/erasure.h"

/* x^8 + x^4 + x^3 + x^2 + 1, for which the powers of x run through every element but zero. */
#define GALOIS_POLYNOMIAL 0x11du
#define GALOIS_PERIOD (MOBC_POINTS - 1)

void mobc_galois_init(mobc_galois *field)
{
    uint32_t element = 1;
    for (uint32_t exponent = 0; exponent < GALOIS_PERIOD; exponent++) {
        field->log[element] = (uint8_t)exponent;
        field->power[exponent] = field->power[exponent + GALOIS_PERIOD] = (uint8_t)element;
        element <<= 1;
        if (element >= MOBC_POINTS)
            element ^= GALOIS_POLYNOMIAL;
    }
    /* Zero has no logarithm. This value leaves it out of a product. */
    field->log[0] = 0;
}

void mobc_galois_add_multiple(const mobc_galois *field, uint8_t *to, const uint8_t *from,
                              uint32_t size, uint32_t factor)
{
    if (!factor || !size)
        return;
    const uint8_t *log = field->log, *product = field->power + log[factor];
    const uint8_t *end = from + size;
    /* Nearly all of decoding is spent here. With the test at the top, -Os adds a jump a byte. */
    do {
        uint32_t byte = *from++;
        if (byte)
            *to ^= product[log[byte]];
        to++;
    } while (from != end);
}

uint32_t mobc_basis_distance(const mobc_basis *basis, uint32_t point)
{
    uint32_t sum = 0;
    for (uint32_t i = 0; i < basis->count; i++)
        sum += basis->field->log[point ^ basis->points[i]];
    return sum % GALOIS_PERIOD;
}

void mobc_basis_init(mobc_basis *basis, const mobc_galois *field, uint8_t *points, uint32_t count)
{
    basis->field = field;
    basis->count = count;
    basis->points = points;
    for (uint32_t i = 0; i < count; i++)
        basis->distances[i] = (uint8_t)mobc_basis_distance(basis, points[i]);
}

uint32_t mobc_basis_factor(const mobc_basis *basis, uint32_t position, uint32_t point,
                           uint32_t distance)
{
    uint32_t divisor =
        basis->field->log[point ^ basis->points[position]] + (uint32_t)basis->distances[position];
    return basis->field->power[(distance + 2 * GALOIS_PERIOD - divisor) % GALOIS_PERIOD];
}

void mobc_basis_exchange(mobc_basis *basis, uint8_t *fragments, uint32_t size, uint32_t position,
                         uint32_t point)
{
    const mobc_galois *field = basis->field;
    uint32_t distance = mobc_basis_distance(basis, point), old_point = basis->points[position];
    uint8_t *target = fragments + position * size;
    /* Adding (factor + 1) times a fragment to itself multiplies it by the factor. */
    uint32_t own_factor = mobc_basis_factor(basis, position, point, distance);
    mobc_galois_add_multiple(field, target, target, size, own_factor ^ 1);

    for (uint32_t i = 0; i < basis->count; i++) {
        if (i == position)
            continue;
        mobc_galois_add_multiple(field, target, fragments + i * size, size,
                                 mobc_basis_factor(basis, i, point, distance));
        uint32_t gained = field->log[point ^ basis->points[i]];
        uint32_t lost = field->log[old_point ^ basis->points[i]];
        basis->distances[i] =
            (uint8_t)((basis->distances[i] + gained + GALOIS_PERIOD - lost) % GALOIS_PERIOD);
    }
    basis->points[position] = (uint8_t)point;
    basis->distances[position] = (uint8_t)mobc_basis_distance(basis, point);
}
