/* Writes sizes and times for people, to about three figures. */
#ifndef TRACE_QUANTITY_H
#define TRACE_QUANTITY_H

/* Returned by value, so that `quantity_bytes(size).text` can be an argument of printf. */
typedef struct {
    char text[32];
} quantity;

quantity quantity_bytes(double bytes);
quantity quantity_seconds(double seconds);

/* The ending of a noun after this count. */
static inline const char *plural(double count)
{
    return count == 1 ? "" : "s";
}

#endif
