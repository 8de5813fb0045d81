/* Finds the frames in a capture: a pcap file, or lines of hex. */
#include "cli/dump.h"

#include "cli/dump_frame.h"
#include "cli/dump_sealed.h"
#include "cli/options.h"
#include "trace/escape.h"

#include <mobcache/base.h>

#include <ctype.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    PCAP_HEADER_WORDS = 6,
    PCAP_RECORD_WORDS = 4,
    PCAP_LINK_USER0 = 147
};

typedef struct {
    FILE *in;
    char name[256];
    const key_file *keys; /* NULL if none were given */
    unsigned long frames, damaged, unopened;
    uint8_t packet[1 + MOBCACHE_MAX_MTU];
} capture;

static void explain(capture *file, uint8_t *frame, size_t size)
{
    file->frames++;
    if (dump_is_sealed(frame, size)) {
        file->unopened += !file->keys;
        file->damaged += !dump_sealed_frame(frame, size, file->keys);
    } else {
        file->damaged += !dump_frame(frame, size);
    }
}

/* False at a clean end of the file. */
static bool read_words(capture *file, uint32_t *words, size_t count, bool big_endian)
{
    size_t got = fread(file->packet, 1, count * 4, file->in);
    if (got && got < count * 4)
        usage_error("%s: cut short after frame %lu", file->name, file->frames);
    memset(words, 0, count * sizeof *words);
    for (size_t i = 0; i < got; i++)
        words[i / 4] |= (uint32_t)file->packet[i] << 8 * (big_endian ? 3 - i % 4 : i % 4);
    return got > 0;
}

static void dump_pcap(capture *file, bool big_endian)
{
    uint32_t words[PCAP_HEADER_WORDS];
    read_words(file, words, PCAP_HEADER_WORDS, big_endian);
    if (words[0] != 0xa1b2c3d4 || words[5] != PCAP_LINK_USER0)
        usage_error("%s: not a pcap file of link type 147, as 'sim --capture' writes", file->name);
    while (read_words(file, words, PCAP_RECORD_WORDS, big_endian)) {
        size_t size = words[2];
        if (size == 0 || size > sizeof file->packet)
            usage_error("%s: frame %lu has an impossible size", file->name, file->frames + 1);
        if (fread(file->packet, 1, size, file->in) != size)
            usage_error("%s: cut short after frame %lu", file->name, file->frames);
        printf("%6lu.%06lu %s ", (unsigned long)words[0], (unsigned long)words[1],
               file->packet[0] ? "up  " : "down");
        explain(file, file->packet + 1, size - 1);
    }
}

/* False at the end of the file. */
static bool dump_hex_line(capture *file, unsigned long line)
{
    size_t digits = 0;
    int c;
    while ((c = getc(file->in)) != EOF && c != '\n') {
        if (isspace(c) || c == ':')
            continue;
        if (!isxdigit(c))
            usage_error("%s:%lu: neither a pcap file nor a frame in hex", file->name, line);
        if (digits / 2 == MOBCACHE_MAX_MTU)
            usage_error("%s:%lu: longer than any frame", file->name, line);
        int value = isdigit(c) ? c - '0' : tolower(c) - 'a' + 10;
        file->packet[digits / 2] = (uint8_t)(file->packet[digits / 2] << 4 | value);
        digits++;
    }
    if (digits % 2)
        usage_error("%s:%lu: an odd number of hex digits", file->name, line);
    if (digits)
        explain(file, file->packet, digits / 2);
    return c != EOF;
}

static const key_file *read_keys(const char *path)
{
    static key_file keys;
    char name[256];
    const char *fault = key_file_read(path, &keys);
    if (fault)
        usage_error("--seal %s: %s", escape_into(name, sizeof name, path), fault);
    return &keys;
}

/* Returns the name of the capture. */
static const char *read_arguments(int argc, char **argv, capture *file)
{
    static const char joined[] = "--seal=";
    const char *path = NULL;
    int i = 1;
    for (; i < argc; i++) {
        if (strcmp(argv[i], "--seal") == 0 && i + 1 < argc)
            file->keys = read_keys(argv[++i]);
        else if (strncmp(argv[i], joined, strlen(joined)) == 0)
            file->keys = read_keys(argv[i] + strlen(joined));
        else if (!path && (argv[i][0] != '-' || !argv[i][1]))
            path = argv[i];
        else
            break;
    }
    if (!path || i < argc)
        usage_error(
            "dump takes one file, and no option but --seal KEYS; try 'mobcache dump --help'");
    return path;
}

int dump_command(int argc, char **argv)
{
    if (options_want_help(argc, argv)) {
        puts("Usage: mobcache dump [--seal KEYS] FILE\n"
             "Explains each frame in FILE, or in standard input if FILE is -.\n\n"
             "FILE is what 'mobcache sim --capture FILE' wrote, or text with one frame a line in\n"
             "hex. The exit status is 1 if any frame is damaged.\n\n"
             "  --seal KEYS  open sealed frames with the keys in this file");
        return EXIT_SUCCESS;
    }

    static capture file;
    const char *path = read_arguments(argc, argv, &file);
    escape_into(file.name, sizeof file.name, path);
    file.in = strcmp(path, "-") == 0 ? stdin : fopen(path, "rb");
    if (!file.in)
        usage_error("%s: %s", file.name, strerror(errno));
    int first = ungetc(getc(file.in), file.in);
    if (first == 0xd4 || first == 0xa1)
        dump_pcap(&file, first == 0xa1);
    else
        for (unsigned long line = 1; dump_hex_line(&file, line);)
            line++;
    if (ferror(file.in))
        usage_error("%s: %s", file.name, strerror(errno));
    fclose(file.in);
    printf("%lu frames, %lu damaged", file.frames, file.damaged);
    if (file.unopened)
        printf(", %lu sealed; give --seal KEYS to open them", file.unopened);
    putchar('\n');
    return file.damaged ? EXIT_FAILURE : EXIT_SUCCESS;
}
