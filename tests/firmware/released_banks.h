/* What storage.c and the library of release 1.0.0 left in flash, on a little-endian machine. Never
 * make these bytes anew: devices hold them. Before save N, the client cached items 0 and 1 with the
 * values "item 0, save N" and "item 1, save N". */
#ifndef TESTS_RELEASED_BANKS_H
#define TESTS_RELEASED_BANKS_H

typedef struct {
    int save;             /* the last that is whole */
    const char *banks[2]; /* in hexadecimal, without the erased bytes at the end */
} released_flash;

static const released_flash released[] = {
    /* One save. */
    {.save = 1,
     .banks = {"", "feffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff"
                   "ffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff"
                   "4d4f4253010000005200000000000000010e0000010101000000220000000000"
                   "0002040e00010e056974656d20302c2073617665203102040e01010e05697465"
                   "6d20312c20736176652031000000d2dc4627"}},
    /* Two saves. */
    {.save = 2,
     .banks = {"fdffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff"
               "ffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff"
               "4d4f4253010000005200000000000000010e0000010202000000430000000000"
               "0002040e00020e056974656d20302c2073617665203202040e01020e05697465"
               "6d20312c20736176652032000000a1406cd7",
               "feffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff"
               "ffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff"
               "4d4f4253010000005200000000000000010e0000010101000000220000000000"
               "0002040e00010e056974656d20302c2073617665203102040e01010e05697465"
               "6d20312c20736176652031000000d2dc4627"}},
    /* Three saves. */
    {.save = 3,
     .banks = {"fdffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff"
               "ffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff"
               "4d4f4253010000005200000000000000010e0000010202000000430000000000"
               "0002040e00020e056974656d20302c2073617665203202040e01020e05697465"
               "6d20312c20736176652032000000a1406cd7",
               "fcffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff"
               "ffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff"
               "4d4f4253010000005200000000000000010e0000010303000000640000000000"
               "0002040e00030e056974656d20302c2073617665203302040e01030e05697465"
               "6d20312c20736176652033000000d690f6d0"}},
    /* The power failed in the fourth save, after its first block. */
    {.save = 3,
     .banks = {"ffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff"
               "ffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff"
               "4d4f4253010000005300000000000000010e0000010404000000850100000000"
               "000002040e00040e056974656d20302c2073617665203402040e01040e056974",
               "fcffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff"
               "ffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff"
               "4d4f4253010000005200000000000000010e0000010303000000640000000000"
               "0002040e00030e056974656d20302c2073617665203302040e01030e05697465"
               "6d20312c20736176652033000000d690f6d0"}},
    /* The power failed in the third save, while the erase was writing zeros. */
    {.save = 2,
     .banks = {"fdffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff"
               "ffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff"
               "4d4f4253010000005200000000000000010e0000010202000000430000000000"
               "0002040e00020e056974656d20302c2073617665203202040e01020e05697465"
               "6d20312c20736176652032000000a1406cd7",
               "0000000000000000000000000000000000000000000000000000000000000000"
               "0000000000000000000000000000000000000000000000000000000000000000"
               "0000000000000000000000000000000000000000000000000000000000000000"
               "0002040e00010e056974656d20302c2073617665203102040e01010e05697465"
               "6d20312c20736176652031000000d2dc4627"}},
    /* The save after that, whose serial number wrapped to zero. */
    {.save = 4,
     .banks = {"ffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff"
               "ffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff"
               "4d4f4253010000005300000000000000010e0000010404000000850100000000"
               "000002040e00040e056974656d20302c2073617665203402040e01040e056974"
               "656d20312c207361766520340000009cffe621",
               "0000000000000000000000000000000000000000000000000000000000000000"
               "0000000000000000000000000000000000000000000000000000000000000000"
               "0000000000000000000000000000000000000000000000000000000000000000"
               "0002040e00010e056974656d20302c2073617665203102040e01010e05697465"
               "6d20312c20736176652031000000d2dc4627"}},
    /* Two saves on flash that refused the 4-byte serial number. */
    {.save = 2,
     .banks = {"", "ffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff"
                   "ffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff"
                   "4d4f4253010000005200000000000000010e0000010202000000430000000000"
                   "0002040e00020e056974656d20302c2073617665203202040e01020e05697465"
                   "6d20312c20736176652032000000a1406cd7"}},
};

#endif
