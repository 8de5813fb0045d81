/* A reconnecting client's question about some keys, which are ids or group numbers, and the
 * server's bit for each. */
#ifndef MOBC_VERDICT_H
#define MOBC_VERDICT_H

#include "wire/run.h"

#define MOBC_MAX_KEYS 256u
#define MOBC_TOKEN_SIZE 8u

typedef struct {
    uint64_t since; /* the client's copies were current at this stamp or later */
    uint64_t until; /* and it has applied every update after this one */
    mobc_run keys;
} mobc_question;

typedef struct {
    const uint8_t *token;
    uint64_t stamp; /* when the server judged */
    uint32_t count; /* of the question's keys, from the first */
    const uint8_t *valid;
} mobc_verdict;

/* Names a question by its whole section, so that a verdict needs no address. */
void mobc_question_token(uint8_t *token, uint32_t tag, const uint8_t *bytes, const uint8_t *end);
bool mobc_question_open(mobc_question *question, mobc_reader section);
bool mobc_verdict_open(mobc_verdict *verdict, mobc_reader body);

#endif
