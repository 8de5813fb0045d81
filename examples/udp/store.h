/* Where a cell's items and their update log live. Each update is one item and the next stamp.
 *
 * A cell asks a store one question at a time, which covers all that it needs in one round trip.
 * No call blocks.
 */
#ifndef UDP_STORE_H
#define UDP_STORE_H

#include "key.h"

#define MAX_TAIL 4096u
#define MAX_READS 8192u
/* It has room for two names that collide. */
#define MAX_ERROR (2 * MAX_NAME + 128)

typedef struct {
    uint32_t epoch;
    uint64_t stamp;
} position;

typedef struct {
    item_key key;
    bool deletes;
    char value[MAX_VALUE + 1];
} item_write;

typedef struct {
    uint64_t id;
    bool needs_value;     /* else its stamp and size will do */
    bool only_if_changed; /* since the question's position; a store may read it anyway */
} item_request;

typedef struct {
    uint64_t id;
    bool exists;
    uint32_t size;
    uint64_t changed_at;
    const char *value; /* NULL if it was not needed, or is over MAX_VALUE */
} item_reading;

typedef struct {
    const item_write *write; /* to be done first, or NULL */
    position known;
    bool reads_updated; /* the value of each updated item is needed too */
    size_t request_count;
    item_request requests[MAX_READS];
} store_question;

/* The log and the items as they were at one moment. */
typedef struct {
    position written;
    char write_error[MAX_ERROR]; /* empty unless the write was refused */
    /* An epoch from a clock is given as 0 until the second that names it is over, since only then
     * is the next epoch sure to be higher. */
    position head;
    /* The newest updates after the known position, without a hole: updated[i] changed at
     * head.stamp - i. There are none if the epoch is another. */
    size_t update_count;
    uint64_t updated[MAX_TAIL];
    /* As many of the needed items as fit one reply. The values last until the next call. */
    size_t reading_count;
    item_reading readings[MAX_READS + MAX_TAIL];
} store_answer;

typedef enum {
    STORE_WAITING,  /* for a connection or an answer */
    STORE_READY,    /* for a question */
    STORE_ANSWERED, /* and ready for the next question */
    STORE_FAILED    /* `error` says why; any open question is dropped, and it will try again */
} store_state;

typedef struct store store;

struct store {
    /* Call it only when the store is ready. The question must last until it is answered. */
    void (*ask)(store *self, const store_question *question);
    /* Does whatever work is due. It may fill `*answer` over several calls. */
    store_state (*step)(store *self, store_answer *answer);
    /* Adds whatever should lead to the next step. */
    void (*plan_wait)(const store *self, wait_set *wait);
    void (*close)(store *self);
    char error[MAX_ERROR];
};

/* With an epoch of zero, it takes one from the clock. */
store *open_memory_store(uint32_t epoch);

#endif
