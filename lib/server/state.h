/* What a server is made of.
 *
 * A slot runs from one report to the next. It carries the report, then any verdicts and policies'
 * frames, then a schedule and the items that it announces. No frame overlaps the next report. If
 * that leaves no room for any item, the next slot carries only its report and items. */
#ifndef MOBC_SERVER_STATE_H
#define MOBC_SERVER_STATE_H

#include <mobcache/server.h>

#include "base/clock.h"
#include "cache/entries.h"
#include "report/report.h"
#include "wire/item.h"
#include "wire/verdict.h"

#define MOBC_RATE_SAMPLES 3
#define MOBC_CATCHUPS 16
#define MOBC_PLAN_SIZE 64
/* An announced item may start this late in a slot; a later one waits for the next schedule. */
#define MOBC_PERIOD_MARGIN_BYTES 128u

typedef enum {
    MOBC_PHASE_REPORT,
    MOBC_PHASE_EXTRAS,
    MOBC_PHASE_SCHEDULE,
    MOBC_PHASE_ITEMS
} mobc_phase;

typedef struct {
    mobcache_cache *updates;              /* each item's last, oldest first */
    uint64_t (*times)[MOBC_RATE_SAMPLES]; /* by slot, newest first; zero where there is none */
    uint64_t complete_since;              /* the time from which no update has been forgotten */
} mobc_update_log;

typedef struct {
    uint64_t since;
    uint32_t budget; /* the most items that the client would rather hear of than check */
} mobc_catchup_request;

typedef struct {
    uint8_t size;
    uint8_t body[MOBC_TOKEN_SIZE + 10 + 2 + MOBC_MAX_KEYS / 8];
} mobc_reply;

typedef struct {
    uint64_t id;
    uint64_t air_us;
    uint64_t start_at; /* as announced: never send earlier */
} mobc_planned;

/* The item that is on the air. Its bytes were copied at its first fragment. */
typedef struct {
    mobc_header header;
    mobc_piece piece;
    uint32_t frame_overhead;
    bool active;
    uint8_t *value;
} mobc_transfer;

typedef struct mobc_server_policy mobc_server_policy;

struct mobcache_server {
    mobcache_server_config config;
    mobcache_server_stats stats; /* its `stamp` and `floor` are the history's */
    mobc_clock clock;
    mobc_server_policy *policies;
    bool busy;
    uint8_t *frame;
    uint64_t sequence; /* of the last message begun */

    mobc_phase phase;
    uint32_t period_us;
    uint64_t report_at; /* the report being started, or the next */
    uint64_t free_at;   /* when the link is */

    mobc_update_log history;
    mobcache_report *report;
    mobc_airing airing;
    mobc_report_cursor cursor;
    bool items_only;     /* this slot */
    bool built;          /* `report` is ready for its first fragment */
    uint64_t *ir_stamps; /* of the last `window` IRs, newest first */
    uint64_t *uir_stamps;
    uint32_t uir_count; /* since the last IR */
    uint64_t ir_count;
    mobc_catchup_request catchups[MOBC_CATCHUPS];
    uint32_t catchup_count;

    mobc_reply *replies; /* a ring */
    uint32_t reply_first, reply_count;
    uint32_t replies_due; /* ahead of this slot's schedule */

    /* An entry's stamp is the `ir_count` at which it was asked for; the next IR releases it. */
    mobcache_cache *requests;
    mobcache_cache *priority_requests;
    mobc_planned plan[MOBC_PLAN_SIZE];
    uint32_t plan_count, announced;
    uint64_t reschedule_at; /* for a further schedule in this slot, or zero */
    bool priority_went_last;
    bool items_overdue; /* some were ready as this slot began, and none has gone out */
    mobc_transfer transfer;
};

/* A step returns when to take the next, which is now if it got on with something. */

/* link.c */
uint64_t mobc_air_us(const mobcache_server *server, uint64_t bytes);
/* The header of the next message. */
mobc_header mobc_server_header(const mobcache_server *server, uint32_t type);
void mobc_server_begin(mobcache_server *server, mobc_writer *out, uint32_t type);
/* The header and CRC of a frame sent now. */
uint32_t mobc_server_overhead(const mobcache_server *server);
/* Sends the sealed frame, or returns false if it must wait. Sets `*next` for the step. */
bool mobc_server_send(mobcache_server *server, size_t size, size_t air_size, uint64_t *next);
/* Seals and sends a message of one frame, likewise. */
bool mobc_server_send_message(mobcache_server *server, const mobc_writer *out, uint64_t *next);

/* history.c */
/* Reads an item through the caller. `buffer` is NULL, or holds max_item_size. */
mobcache_status mobc_server_read(mobcache_server *server, uint64_t id, uint8_t *buffer,
                                 mobcache_item *item);
uint32_t mobc_server_update_code(const mobcache_server *server, uint64_t id);

/* reports.c */
void mobc_server_note_catchup(mobcache_server *server, mobc_catchup_request request);
uint64_t mobc_step_report(mobcache_server *server);

/* replies.c */
typedef bool (*mobc_judge_fn)(void *context, const mobc_question *question, uint64_t key);
/* Queues the verdict on a section that mobc_question_open accepts. */
void mobc_server_judge(mobcache_server *server, uint32_t tag, mobc_reader section,
                       mobc_judge_fn is_valid, void *context);
/* Chooses the replies that go ahead of the schedule, and returns their bytes. */
uint64_t mobc_replies_reserve(mobcache_server *server);
uint64_t mobc_step_reply(mobcache_server *server);

/* requests.c */
/* Queues an item for after the next IR. MOBCACHE_BUSY if it is queued already. */
mobcache_status mobc_server_enqueue(mobcache_server *server, uint64_t id);
/* Likewise for one that nobody asked for, if there is room to spare. Says whether it is queued. */
bool mobc_server_volunteer(mobcache_server *server, uint64_t id);

/* items.c */
/* Whether there are items to announce, once the server has sent `ir_count` IRs. */
bool mobc_items_are_ready(const mobcache_server *server, uint64_t ir_count);
uint64_t mobc_step_schedule(mobcache_server *server);
uint64_t mobc_step_items(mobcache_server *server);

#endif
