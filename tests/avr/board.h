/* What a program needs in order to run alike on this machine and on an AVR. It writes a transcript
 * of all that the library does, and the two transcripts must be the same. */
#ifndef TESTS_AVR_BOARD_H
#define TESTS_AVR_BOARD_H

#include <mobcache/mobcache.h>

#include <stdbool.h>

#ifdef __AVR__
#define IS_HOST false
#else
#define IS_HOST true
#endif

/* Each program defines this. */
void run_program(void);

/* A line of the transcript is a word, and then numbers and bytes in hexadecimal. */
void log_line(const char *word);
void log_number(uint64_t number);
void log_bytes(const void *bytes, size_t size);

/* The host adds the value to a recording, and returns it. The AVR returns what the host added. */
uint8_t replay_byte(uint8_t byte);
uint64_t replay_number(uint64_t number);

/* Ends the program as failed unless the condition holds. */
#define REQUIRE(holds) ((holds) ? (void)0 : fail(__FILE__, __LINE__))
#define REQUIRE_OK(call) REQUIRE((call) == MOBCACHE_OK)
_Noreturn void fail(const char *file, int line);

/* Storage of STORAGE_SIZE bytes, more than an AVR can address. They serve as callbacks. */
mobcache_status storage_read(void *user, uint64_t offset, uint8_t *buffer, size_t size);
mobcache_status storage_write(void *user, uint64_t offset, const uint8_t *bytes, size_t size);

#endif
