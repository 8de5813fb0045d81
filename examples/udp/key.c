#include "key.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

/* A number that is out of range is a mistake, and must not pass for a name. */
static bool is_whole_number(const char *text)
{
    const char *digits = text + (*text == '-' || *text == '+');
    return *digits && !digits[strspn(digits, "0123456789")];
}

const char *parse_key(const char *text, item_key *key)
{
    size_t size = strlen(text);
    if (!size || size > MAX_NAME)
        return "a key has 1 to 256 bytes";
    key->is_name = !is_whole_number(text);
    if (key->is_name) {
        key->id = mobcache_name_id(text, size);
        memcpy(key->text, text, size + 1);
        return NULL;
    }
    if (!parse_number(text, UINT64_MAX, &key->id))
        return "an id is a whole number of up to 64 bits";
    snprintf(key->text, sizeof key->text, "%" PRIu64, key->id);
    return NULL;
}
