/* Validity: all of the safety rule, and nothing else. doc/reference/consistency.md gives the
 * argument.
 *
 * This part alone changes the epoch, the stamps, the senders' sequences, and which entries are
 * valid or in doubt. The client answers a query only if mobc_validity_may_answer or
 * mobc_download_may_answer allows it. The clock serves only to put a frame's arrival in order with
 * the queries. */
#ifndef MOBC_CLIENT_VALIDITY_H
#define MOBC_CLIENT_VALIDITY_H

#include "base/clock.h"
#include "cache/entries.h"
#include "client/view.h"
#include "wire/fragment.h"
#include "wire/item.h"

#define MOBC_SENDERS 4

typedef struct {
    uint64_t sequence; /* the highest heard; zero in an unused record */
    uint32_t sender, epoch;
} mobc_sender;

/* The report whose fragments are being heard. */
typedef struct {
    bool applied;
    bool refused;    /* The report says that the server has refused a catch-up request. */
    uint32_t enough; /* So many fragments reach back to the cache, or zero if that is not known. */
    uint32_t whole;  /* Every fragment below this index has been heard. */
    uint32_t ahead;  /* Bit N says that fragment `whole` + N has been heard. */
    mobc_header header;
    mobc_ticket vouches_before;
} mobc_open_report;

/* One version of an item on its way to the client. It is kept beside the buffer that receives
 * the bytes. */
typedef struct mobc_download {
    bool active;
    bool outdated; /* The value may answer the queries that it vouches for, but not be cached. */
    uint32_t sender;
    uint64_t sequence; /* With `sender`, this names the item's latest broadcast. */
    uint64_t id;
    uint64_t stamp; /* That broadcast read the value at this stamp. */
    mobc_ticket vouches_before;
    struct mobc_download *next;
} mobc_download;

typedef struct mobc_validity mobc_validity;

/* Hears that a valid entry was found to be out of date. It must not change the cache. */
typedef void (*mobc_observer_fn)(mobc_validity *validity, uint64_t id);

struct mobc_validity {
    mobcache_cache *cache;
    mobc_download *downloads; /* This lists the downloads that outlast a frame. */
    mobc_observer_fn observer;
    mobc_open_report report;
    mobc_position position;
    mobc_ticket last_ticket;
    /* An applied report has vouched for the queries with lower tickets. */
    mobc_ticket confirmed_before;
    uint64_t gaps, flushes, superseded;
    mobc_sender senders[MOBC_SENDERS]; /* the most recent first */
    /* The most recent sender's sequence last rose from this one, so the client has heard none of
     * the messages in between. UINT32_MAX says that this is not known. */
    uint32_t rose_from;
};

static inline void mobc_validity_init(mobc_validity *self, mobcache_cache *cache)
{
    self->cache = cache;
    self->rose_from = UINT32_MAX;
}

static inline void mobc_validity_observe(mobc_validity *self, mobc_observer_fn observer)
{
    self->observer = observer;
}

/* ---- Queries ---- */

/* Returns the ticket of a query made now: above those of earlier frames, and below later ones. */
mobc_ticket mobc_validity_ticket(mobc_validity *self, uint64_t now);
/* `entry` may be MOBC_NO_ENTRY, here and in the next two. */
bool mobc_validity_is_valid(const mobc_validity *self, uint32_t entry);
/* Says whether the entry is valid, but in doubt. */
bool mobc_validity_is_doubted(const mobc_validity *self, uint32_t entry);
/* Says whether the entry may answer the query that has this ticket. */
bool mobc_validity_may_answer(const mobc_validity *self, uint32_t entry, mobc_ticket ticket);
/* Returns the stamp at which such an entry is known to have been current. */
uint64_t mobc_validity_stamp_of(const mobc_validity *self, uint32_t entry);

/* Returns when the report arrived that last confirmed the cache, or zero if none has. */
static inline uint64_t mobc_validity_confirmed_at(const mobc_validity *self)
{
    return self->confirmed_before >> MOBC_TICKET_SHIFT;
}

/* Invalidates the copy and any download of an item that the caller knows to have changed. */
void mobc_validity_forget(mobc_validity *self, uint64_t id);

/* ---- Frames ---- */

/* How a frame stands to what the client has heard. */
typedef enum {
    MOBC_FRAME_REPEATED, /* it, or a later message of its sender, was heard before */
    MOBC_FRAME_CURRENT,  /* it is as late as anything heard, or later */
    MOBC_FRAME_LOWER,    /* its epoch or its stamp is lower than one heard */
    MOBC_FRAME_UNORDERED /* it is of another epoch, and one of the two was chosen at random */
} mobc_frame_standing;

mobc_frame_standing mobc_validity_compare(const mobc_validity *self, const mobc_header *header);

/* Says whether a message counts as repeated only by its sequence, and the client cannot in fact
 * have heard it. A live run of such messages shows that the higher sequence was a stray's. */
bool mobc_validity_was_never_heard(const mobc_validity *self, const mobc_header *header);
/* Has that message and its sender's later ones count as new. Leave the history first. */
void mobc_validity_lower_sequence(mobc_validity *self, const mobc_header *header);

/* Says whether the client has heard of `stamp` in `epoch`, or of a later epoch. An epoch of zero
 * stands for the client's own. */
bool mobc_validity_has_reached(const mobc_validity *self, uint32_t epoch, uint64_t stamp);

/* Drops the cache and the client's position, so that it follows the next frame that is no repeat.
 */
void mobc_validity_leave_history(mobc_validity *self);

/* Also forgets which frames were heard. */
static inline void mobc_validity_forget_senders(mobc_validity *self)
{
    memset(self->senders, 0, sizeof self->senders);
}

typedef enum {
    MOBC_FRAME_REFUSED,  /* it belongs to another history, and must not be used */
    MOBC_FRAME_ADMITTED, /* it belongs to the client's history */
    MOBC_FRAME_RESTARTED /* the client has dropped its cache to follow the frame's history */
} mobc_admission;

/* When a frame arrived, and which queries it can vouch for at most. All the messages of a packed
 * frame share one receipt, so none vouches for a query that was made in answer to another. */
typedef struct {
    uint64_t at;
    mobc_ticket vouches_before;
} mobc_receipt;

/* `arrived_us` is NULL, or says when the frame arrived, on the caller's clock. `is_outdated` says
 * that the frame waited at the server after it was written, so that it vouches for nothing. */
mobc_receipt mobc_validity_receive(mobc_validity *self, const mobc_clock *clock,
                                   const uint64_t *arrived_us, bool is_outdated);

/* Places the message `heard->frame` in the history, and fills in the rest of `heard`. */
mobc_admission mobc_validity_admit(mobc_validity *self, mobc_heard *heard,
                                   const mobc_receipt *receipt);

/* Has the frame vouch only for queries made before `time`, which is at most just after its arrival.
 */
static inline void mobc_vouch_only_before(mobc_heard *heard, uint64_t time)
{
    mobc_lower_to(&heard->vouches_before, time << MOBC_TICKET_SHIFT);
}

/* ---- Reports ---- */

typedef enum {
    MOBC_REPORT_IGNORED, /* the fragment is a repeat, or of an older report */
    MOBC_REPORT_PARTIAL, /* more fragments are needed */
    MOBC_REPORT_APPLIED, /* the cache is now valid through the report */
    MOBC_REPORT_SHORT    /* the report does not reach back to the cache: there is a gap */
} mobc_report_outcome;

mobc_report_outcome mobc_validity_hear_report(mobc_validity *self, const mobc_heard *heard,
                                              const mobc_fragment *fragment);
/* Applies a report whose `last` fragment fell short. The entries from before the gap are put in
 * doubt if somebody `will_resolve` them, and else dropped. */
void mobc_validity_cross_gap(mobc_validity *self, const mobc_fragment *last, bool will_resolve);

/* ---- Doubt ---- */

/* Returns the next entry in doubt after `entry`. MOBC_NO_ENTRY starts and ends the walk. */
uint32_t mobc_validity_next_doubted(const mobc_validity *self, uint32_t entry);
/* Takes the server's word on whether an entry in doubt changed during the gap. */
void mobc_validity_resolve(mobc_validity *self, uint32_t entry, bool unchanged);
/* Ends the doubt. If any entry is still in it, all that are as old are dropped. */
void mobc_validity_end_doubt(mobc_validity *self);
/* Lets no entry answer any query until a report that is yet to start has been applied. This is for
 * entries that the server called unchanged apart from what its next report will list. */
void mobc_validity_await_report(mobc_validity *self);

/* ---- Items ---- */

/* Has every later invalidation applied to `download` too. It must last as long as the client. */
void mobc_validity_track(mobc_validity *self, mobc_download *download);
/* Says whether the frame is part of the broadcast that the download last heard. */
bool mobc_download_continues(const mobc_download *download, const mobc_heard *heard);
/* Says whether a download may turn to the broadcast that the frame is part of. */
bool mobc_download_may_begin(const mobc_heard *heard);
/* Turns to such a broadcast. Says whether it carries the same value as the fragments heard before,
 * so that they can be combined. */
bool mobc_download_begin(mobc_download *download, const mobc_heard *heard, const mobc_piece *piece);

/* Sets the download aside for another item, of which nothing has been heard. */
static inline void mobc_download_reserve(mobc_download *download, uint64_t id)
{
    download->active = false;
    download->id = id;
}

/* Takes up a download again whose value was current at `stamp` of the client's epoch, as after a
 * reboot. It counts as outdated, and answers nothing, until a broadcast carries that same value. */
static inline void mobc_download_resume(mobc_download *download, uint64_t id, uint64_t stamp)
{
    download->active = download->outdated = true;
    download->sequence = download->vouches_before = 0;
    download->id = id;
    download->stamp = stamp;
}

/* Says whether the download's value would enter the cache if it were whole now. */
static inline bool mobc_download_is_current(const mobc_download *download)
{
    return download->active && !download->outdated;
}

/* Says whether the whole item may answer the query that has this ticket. */
static inline bool mobc_download_may_answer(const mobc_download *download, mobc_ticket ticket)
{
    return ticket < download->vouches_before;
}

/* Caches a whole item, in place of any older copy. This ends every download of it. Returns its
 * entry, or MOBC_NO_ENTRY if it is outdated, has no bytes or does not fit. With `caches_absence`,
 * an item that does not exist gets an entry too. */
uint32_t mobc_validity_store(mobc_validity *self, const mobc_download *download,
                             const mobc_piece *item, bool caches_absence);

/* ---- Snapshots ---- */

/* Empties the cache and goes back to a saved position, unless the client has heard an epoch that
 * may be later, in which case it returns false. `is_random` says that the saved epoch was chosen at
 * random. */
bool mobc_validity_restore(mobc_validity *self, const mobc_position *saved, bool is_random);
/* Adds a sender of that snapshot, the most recent first. */
void mobc_validity_restore_sender(mobc_validity *self, const mobc_sender *saved);
/* Takes that snapshot's `rose_from`, unless the client has heard some frame since it started. */
void mobc_validity_restore_rise(mobc_validity *self, uint32_t rose_from);
/* Caches an entry of that same snapshot. Returns it, or MOBC_NO_ENTRY if it does not fit. */
uint32_t mobc_validity_restore_entry(mobc_validity *self, const mobcache_entry *saved, bool absent);

#endif
