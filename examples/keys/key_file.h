/* The file that holds a fleet's keys for the seal. doc/security.md describes it. */
#ifndef KEY_FILE_H
#define KEY_FILE_H

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

enum {
    KEY_SIZE = 16
};

typedef struct {
    uint8_t master[KEY_SIZE];
    uint8_t downlink[KEY_SIZE]; /* a gateway sends under this key */
    uint8_t next[KEY_SIZE];     /* devices accept this downlink key as well */
    bool has_next;
} key_file;

/* Returns NULL, or what is wrong with the file, in static words that never quote it. */
const char *key_file_read(const char *path, key_file *keys);

/* Writes one key as the file has it: a name, a space, and the key in hex. */
void key_file_write_line(FILE *file, const char *name, const uint8_t *key);

/* Returns false if it fails. The caller opens the file, and so decides who may read it. */
bool key_file_write(FILE *file, const key_file *keys);

#endif
