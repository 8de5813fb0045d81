/* Writes untrusted text so that it stays text. The output is valid UTF-8. */
#ifndef TRACE_ESCAPE_H
#define TRACE_ESCAPE_H

#include <stdio.h>

/* A JSON string, with its quotes. */
void escape_json(FILE *out, const char *text);

/* One CSV field, quoted if need be. What a spreadsheet would run as a formula gets a leading '. */
void escape_csv(FILE *out, const char *text);

/* Control characters and invalid UTF-8 become \xNN. Returns the characters written. */
size_t escape_terminal(FILE *out, const char *text);

/* The same into `size` bytes, at least 4, ending in "..." if cut short. Returns `buffer`. */
char *escape_into(char *buffer, size_t size, const char *text);

#endif
