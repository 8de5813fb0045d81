#include "key_file.h"

#include <ctype.h>
#include <errno.h>
#include <string.h>

#define BLANKS " \t\r\n"

enum {
    MAX_LINE = 256
};

/* A key that the file may give. */
typedef struct {
    const char *name;
    uint8_t *key;
    bool is_given;
} key_entry;

enum {
    MASTER,
    DOWNLINK,
    NEXT,
    ENTRY_COUNT
};

/* Reads a key in hex, which only blanks may follow. */
static bool parse_key(const char *text, uint8_t *key)
{
    static const char digits[] = "0123456789abcdef";
    for (unsigned i = 0; i < 2 * KEY_SIZE; i++, text++) {
        if (!isxdigit((unsigned char)*text))
            return false;
        long digit = strchr(digits, tolower((unsigned char)*text)) - digits;
        key[i / 2] = (uint8_t)(key[i / 2] << 4 | digit);
    }
    return text[strspn(text, BLANKS)] == '\0';
}

static const char *parse_line(const char *line, key_entry *entries)
{
    line += strspn(line, BLANKS);
    if (*line == '\0' || *line == '#')
        return NULL;
    size_t name_size = strcspn(line, BLANKS);
    const char *value = line + name_size + strspn(line + name_size, BLANKS);
    for (key_entry *entry = entries; entry < entries + ENTRY_COUNT; entry++) {
        if (strlen(entry->name) != name_size || strncmp(line, entry->name, name_size) != 0)
            continue;
        if (entry->is_given)
            return "a key is given twice";
        entry->is_given = true;
        return parse_key(value, entry->key) ? NULL : "a key is not 32 hex digits";
    }
    return "a line does not start with master, downlink or next";
}

static const char *parse_lines(FILE *file, key_entry *entries)
{
    char line[MAX_LINE];
    while (fgets(line, sizeof line, file)) {
        if (!strchr(line, '\n') && !feof(file))
            return "a line is too long, or is not text";
        const char *fault = parse_line(line, entries);
        if (fault)
            return fault;
    }
    return ferror(file) ? "it cannot be read" : NULL;
}

const char *key_file_read(const char *path, key_file *keys)
{
    *keys = (key_file){0};
    key_entry entries[ENTRY_COUNT] = {[MASTER] = {"master", keys->master, false},
                                      [DOWNLINK] = {"downlink", keys->downlink, false},
                                      [NEXT] = {"next", keys->next, false}};
    FILE *file = fopen(path, "r");
    if (!file)
        return strerror(errno);
    const char *fault = parse_lines(file, entries);
    fclose(file);
    if (fault)
        return fault;

    keys->has_next = entries[NEXT].is_given;
    if (!entries[MASTER].is_given)
        return "it has no master key";
    if (!entries[DOWNLINK].is_given)
        return "it has no downlink key";
    if (!memcmp(keys->master, keys->downlink, KEY_SIZE) ||
        (keys->has_next && !memcmp(keys->master, keys->next, KEY_SIZE)))
        return "the master key must differ from the downlink keys";
    return NULL;
}

void key_file_write_line(FILE *file, const char *name, const uint8_t *key)
{
    fprintf(file, "%s ", name);
    for (unsigned i = 0; i < KEY_SIZE; i++)
        fprintf(file, "%02x", key[i]);
    fputc('\n', file);
}

bool key_file_write(FILE *file, const key_file *keys)
{
    key_file_write_line(file, "master", keys->master);
    key_file_write_line(file, "downlink", keys->downlink);
    if (keys->has_next)
        key_file_write_line(file, "next", keys->next);
    return fflush(file) == 0 && !ferror(file);
}
