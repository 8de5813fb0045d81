#include "trace/escape.h"

#include "trace/span.h"

/* The bytes of the character at the front, or 0 if it is invalid or could steer a terminal. */
static size_t printable(text_span text)
{
    const unsigned char *bytes = (const unsigned char *)text.at;
    size_t length = span_character(text);
    if (length == 1)
        return bytes[0] >= 0x20 && bytes[0] != 0x7F;
    if (length == 2 && bytes[0] == 0xC2 && bytes[1] < 0xA0)
        return 0;
    /* Line separators, and the marks that reorder the text after them. */
    if (length == 3 && bytes[0] == 0xE2 &&
        ((bytes[1] == 0x80 && bytes[2] >= 0xA8 && bytes[2] <= 0xAE) ||
         (bytes[1] == 0x81 && bytes[2] >= 0xA6 && bytes[2] <= 0xA9)))
        return 0;
    return length;
}

/* Takes one character off `text`, and spells it in `piece`. Returns whether it needed no escape. */
static bool take_piece(text_span *text, char piece[5])
{
    size_t length = printable(*text);
    if (length == 0) {
        snprintf(piece, 5, "\\x%02X", (unsigned char)*text->at++);
        return false;
    }
    memcpy(piece, text->at, length);
    piece[length] = '\0';
    text->at += length;
    return true;
}

static unsigned code_point(const char *text, size_t length)
{
    unsigned code = (unsigned char)text[0] & (length == 1 ? 0x7Fu : 0x7Fu >> length);
    for (size_t i = 1; i < length; i++)
        code = code << 6 | ((unsigned char)text[i] & 0x3Fu);
    return code;
}

void escape_json(FILE *out, const char *text)
{
    putc('"', out);
    for (text_span rest = span_of(text); !span_empty(rest);) {
        size_t length = span_character(rest);
        if (length == 0)
            fprintf(out, "\\\\x%02X", (unsigned char)*rest.at);
        else if (*rest.at == '"' || *rest.at == '\\')
            fprintf(out, "\\%c", *rest.at);
        else if (printable(rest))
            fwrite(rest.at, 1, length, out);
        else
            fprintf(out, "\\u%04x", code_point(rest.at, length));
        rest.at += length ? length : 1;
    }
    putc('"', out);
}

void escape_csv(FILE *out, const char *text)
{
    text_span rest = span_of(text), trimmed = span_trim(rest);
    bool formula = !span_empty(trimmed) && strchr("=+-@", *trimmed.at);
    bool quoted = strpbrk(text, ",;\"") || span_length(trimmed) != span_length(rest);
    fputs(quoted ? "\"" : "", out);
    fputs(formula ? "'" : "", out);
    while (!span_empty(rest)) {
        char piece[5];
        take_piece(&rest, piece);
        fputs(piece[0] == '"' ? "\"\"" : piece, out);
    }
    fputs(quoted ? "\"" : "", out);
}

size_t escape_terminal(FILE *out, const char *text)
{
    size_t characters = 0;
    for (text_span rest = span_of(text); !span_empty(rest);) {
        char piece[5];
        characters += take_piece(&rest, piece) ? 1 : 4;
        fputs(piece, out);
    }
    return characters;
}

char *escape_into(char *buffer, size_t size, const char *text)
{
    size_t used = 0, cut = 0;
    for (text_span rest = span_of(text); !span_empty(rest);) {
        char piece[5];
        take_piece(&rest, piece);
        size_t length = strlen(piece);
        if (used + length >= size) {
            memcpy(buffer + cut, "...", 4);
            return buffer;
        }
        memcpy(buffer + used, piece, length + 1);
        used += length;
        if (used + 4 <= size)
            cut = used;
    }
    buffer[used] = '\0';
    return buffer;
}
