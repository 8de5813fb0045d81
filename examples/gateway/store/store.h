/* Where the items and their update log live: in SQLite or in Redis. Each update is one item and the
 * next stamp.
 *
 * A handle takes one question at a time, and answers it in one transaction or round trip. A cell
 * asks and steps, so that it never waits for the store. Commands and feeds have handles of their
 * own, and use store_call. A handle belongs to one thread.
 */
#ifndef GATEWAY_STORE_H
#define GATEWAY_STORE_H

#include "gateway/key.h"
#include "gateway/options.h"

/* The updates that the log keeps, which one answer can list. store.lua has the same limits. */
#define MAX_TAIL 100000u
/* The items that one question can request, and the updated items that its answer can add. */
#define MAX_READS 32768u
#define MAX_READINGS ((size_t)2 * MAX_READS)
/* An answer takes no further value once it has this many bytes of them. */
#define MAX_ANSWER_BYTES (256u << 10)
/* The most rows that the table of devices holds. store.lua has the same limit. */
#define MAX_DEVICES 100000u
/* An error message has room for two names that collide. */
#define MAX_ERROR (2 * MAX_NAME + 128)

/* How long a handle for store_call lets the store be locked or silent. */
#define COMMAND_PATIENCE_US (60 * SECOND_US)

typedef struct {
    uint32_t epoch;
    uint64_t stamp;
} position;

typedef struct {
    item_key key;
    char *value; /* any bytes, or NULL to delete the item */
    size_t size;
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
    const char *value; /* NULL if it was not needed, or is over the question's limit */
} item_reading;

/* devices/records.h gives the form of a line. */
typedef struct {
    uint64_t id;
    char *line; /* or NULL to remove the device */
} device_write;

typedef enum {
    ASK_FOLLOW,   /* for the updates after `known`, and the requested items */
    ASK_WRITE,    /* all of `writes` or none; writing an equal value is no change */
    ASK_GET,      /* the value of `key`: one reading if the item exists, and else none */
    ASK_ACCEPT,   /* the operator accepts what the store holds, though it has lost its items */
    ASK_DEVICES,  /* apply `device_writes`; a line replaces only one with an earlier time */
    ASK_FED_KEYS, /* for the keys of the items that came from an MQTT broker */
    ASK_UNFEED    /* forget which items those are */
} question_kind;

typedef struct {
    question_kind kind;

    position known;
    uint32_t max_value;
    bool reads_updated; /* the value of each updated item is needed too */
    size_t request_count;
    item_request *requests; /* up to MAX_READS */

    const item_write *writes;
    size_t write_count;
    bool is_fed; /* the writes come from the broker */

    const item_key *key;

    const device_write *device_writes; /* `write_count` of them */
    const char *replaceable_from;      /* but any line replaces one with this time or later */
    bool lists_devices;                /* the answer then has every device's line */
} store_question;

/* The store as it was at one moment. What it points to lasts until the handle's next call. It is
 * too large for a stack. */
typedef struct {
    char refusal[MAX_ERROR]; /* empty unless the question was refused, which ASK_FOLLOW never is */
    bool is_collision;       /* the refusal is of a key whose id belongs to another key */
    /* ASK_FOLLOW gives an epoch from a clock as 0 until the second that names it is over, since
     * only then is the next epoch sure to be higher. */
    position head;
    uint64_t changes; /* that the writes made; for ASK_DEVICES, the lines that found no room */
    size_t text_count;
    const char *const *texts; /* the fed keys, or the devices' lines */

    uint32_t first_epoch;    /* in which the store began, so a store that was emptied has another */
    uint32_t accepted_epoch; /* at the last ASK_ACCEPT */
    uint64_t item_count;     /* or somewhat more; deleted items count */
    /* The newest updates after the known position, without a hole: updated[i] changed at
     * head.stamp - i. There are none if the epoch is another. */
    size_t update_count;
    uint64_t updated[MAX_TAIL];
    /* As many of the needed items as fit one answer. */
    size_t reading_count;
    item_reading readings[MAX_READINGS];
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
    /* Does whatever work is due. */
    store_state (*step)(store *self, store_answer *answer);
    /* Adds whatever should lead to the next step. */
    void (*plan_wait)(const store *self, wait_set *wait);
    void (*close)(store *self);
    char error[MAX_ERROR];
};

/* Opens the store that the options name. A question fails once the store has been locked or silent
 * for `patience_us`. */
store *open_store(const gateway_options *options, uint64_t patience_us);
store *open_redis_store(const gateway_options *options, uint64_t patience_us);
/* With a NULL path the store is in memory, and starts in `epoch` unless that is zero. */
store *open_sqlite_store(const char *path, uint32_t epoch, uint64_t patience_us);

/* Says so on standard error, and returns true, if the options name an SQLite file that does not
 * exist. A question would create the file, which would hide a wrong path or working directory. */
bool report_missing_store(const gateway_options *options);

/* Asks, and waits for the answer. Returns why the question failed or was refused, or NULL. */
const char *store_call(store *self, const store_question *question, store_answer *answer);

/* A store calls this before it fills an answer. */
void clear_answer(store_answer *answer);

#endif
