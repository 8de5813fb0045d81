/* What a user calls an item: its id in decimal, or a name. store.lua follows the same rules. */
#ifndef UDP_KEY_H
#define UDP_KEY_H

#include "host.h"

typedef struct {
    uint64_t id;
    bool is_name;
    char text[MAX_NAME + 1]; /* the name, or the id without leading zeros */
} item_key;

/* Returns what is wrong with `text`, or NULL. */
const char *parse_key(const char *text, item_key *key);

#endif
