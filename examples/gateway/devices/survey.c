#include "gateway/devices/survey.h"

#include <stdlib.h>
#include <uthash.h>

/* One question reads at most this many items, so that Redis is soon free for the cells again. */
#define READS_PER_QUESTION 1024u
/* A new epoch may not be used for up to three seconds. */
#define EPOCH_TRIES 40u
#define EPOCH_RETRY_US 100000u

static const char epoch_changed[] = "the store is starting a new epoch";

struct item_stamp {
    uint64_t id, changed_at;
    UT_hash_handle hh;
};

/* ---- The stamps of items ---- */

static item_stamp *find_stamp(const survey *self, uint64_t id)
{
    item_stamp *stamp;
    HASH_FIND(hh, self->stamps, &id, sizeof id, stamp);
    return stamp;
}

/* An item that has not been read gets the highest stamp, so no device counts as showing it. */
static uint64_t changed_at(const survey *self, uint64_t id)
{
    const item_stamp *stamp = find_stamp(self, id);
    return stamp ? stamp->changed_at : UINT64_MAX;
}

static void note_change(survey *self, uint64_t id, uint64_t at)
{
    item_stamp *stamp = find_stamp(self, id);
    if (!stamp) {
        stamp = allocate(sizeof *stamp);
        stamp->id = id;
        HASH_ADD(hh, self->stamps, id, sizeof id, stamp);
    }
    if (at > stamp->changed_at)
        stamp->changed_at = at;
}

static void forget_stamps(survey *self)
{
    item_stamp *stamp = self->stamps;
    HASH_CLEAR(hh, self->stamps);
    for (item_stamp *next; stamp; stamp = next) {
        next = stamp->hh.next;
        free(stamp);
    }
    for (size_t i = 0; i < self->count; i++)
        self->plans[i].is_read = false;
}

/* Applies the store's log, or starts afresh if the log does not reach back far enough. */
static const char *follow_log(survey *self)
{
    const store_answer *answer = self->answer;
    store_question question = {.kind = ASK_FOLLOW, .known = self->at};
    const char *error = store_call(self->source, &question, self->answer);
    if (error || !answer->head.epoch)
        return error ? error : epoch_changed;
    bool is_whole = answer->head.epoch == self->at.epoch &&
                    answer->update_count == answer->head.stamp - self->at.stamp;
    /* Reassignments leave stamps behind that nobody needs. */
    if (!is_whole || HASH_COUNT(self->stamps) > self->count * (MAX_ASSIGNED_KEYS + 1))
        forget_stamps(self);
    for (size_t i = 0; i < answer->update_count; i++)
        if (find_stamp(self, answer->updated[i]))
            note_change(self, answer->updated[i], answer->head.stamp - i);
    self->at = answer->head;
    return NULL;
}

/* ---- Reading what is not known ---- */

typedef struct {
    size_t count;
    item_request *requests;
    size_t *owners; /* For each request, this is the index of a device. */
} reading_list;

static void add_request(reading_list *list, item_request request, size_t owner)
{
    list->requests = make_room(list->requests, list->count, sizeof *list->requests);
    list->owners = make_room(list->owners, list->count, sizeof *list->owners);
    list->requests[list->count] = request;
    list->owners[list->count++] = owner;
}

static void take_assignment(survey *self, size_t index, const item_reading *reading)
{
    device_plan *plan = &self->plans[index];
    assignment_free(&plan->list);
    if (reading->exists)
        plan->list = assignment_read(self->devices[index].id, reading->value, reading->size);
    plan->changed_at = reading->changed_at;
    plan->is_read = true;
}

/* Reads the listed items, and frees the list. A store gives the exact stamp only of an item that is
 * within `max_value`. */
static const char *read_items(survey *self, reading_list list, uint32_t max_value)
{
    const store_answer *answer = self->answer;
    const char *error = NULL;
    for (size_t done = 0; done < list.count && !error;) {
        size_t left = list.count - done;
        store_question question = {.kind = ASK_FOLLOW,
                                   .known = self->at,
                                   .max_value = max_value,
                                   .requests = list.requests + done,
                                   .request_count =
                                       left < READS_PER_QUESTION ? left : READS_PER_QUESTION};
        error = store_call(self->source, &question, self->answer);
        if (!error && (answer->head.epoch != self->at.epoch || !answer->reading_count))
            error = epoch_changed;
        for (size_t i = 0; !error && i < answer->reading_count && done < list.count; i++, done++) {
            note_change(self, answer->readings[i].id, answer->readings[i].changed_at);
            if (list.requests[done].needs_value)
                take_assignment(self, list.owners[done], &answer->readings[i]);
        }
    }
    free(list.requests);
    free(list.owners);
    return error;
}

static const char *read_assignments(survey *self)
{
    reading_list list = {0};
    for (size_t i = 0; i < self->count; i++) {
        const device_plan *plan = &self->plans[i];
        if (!plan->is_read || changed_at(self, plan->list_id) > plan->changed_at)
            add_request(&list, (item_request){.id = plan->list_id, .needs_value = true}, i);
    }
    return read_items(self, list, MAX_ASSIGNMENT_SIZE);
}

static const char *read_assigned_items(survey *self)
{
    reading_list list = {0};
    for (size_t i = 0; i < self->count; i++) {
        const assignment *assigned = &self->plans[i].list;
        for (size_t k = 0; k < assigned->count; k++)
            if (!find_stamp(self, assigned->items[k].id))
                add_request(&list, (item_request){.id = assigned->items[k].id}, i);
    }
    return read_items(self, list, MOBCACHE_MAX_ITEM);
}

/* ---- The devices ---- */

static bool was_heard_here(const device_record *record, const device_record *heard, size_t count)
{
    return count && bsearch(record, heard, count, sizeof *heard, compare_device_ids);
}

/* Makes the devices those of the store's table. One that was known keeps its plan and its calls. */
static void take_records(survey *self, const device_record *heard, size_t heard_count)
{
    size_t count, old = 0;
    device_record *records = records_read(self->answer, &count);
    fleet_device *devices = allocate(count * sizeof *devices);
    device_plan *plans = allocate(count * sizeof *plans);
    pthread_mutex_lock(&self->lock);
    for (size_t i = 0; i < count; i++) {
        const device_record *record = &records[i];
        for (; old < self->count && self->devices[old].id < record->id; old++)
            assignment_free(&self->plans[old].list);
        bool is_known = old < self->count && self->devices[old].id == record->id;
        devices[i] = is_known ? self->devices[old] : (fleet_device){.id = record->id};
        plans[i] =
            is_known ? self->plans[old++] : (device_plan){.list_id = assignment_key(record->id).id};
        if (record->status.heard_us == devices[i].status.heard_us)
            continue;
        /* The store has already chosen the latest status, so its choice replaces ours. */
        devices[i].status = (fleet_status){0};
        fleet_take(&devices[i], &record->status);
        devices[i].is_elsewhere = is_known && !was_heard_here(record, heard, heard_count);
    }
    for (; old < self->count; old++)
        assignment_free(&self->plans[old].list);
    free(self->devices);
    free(self->plans);
    self->devices = devices;
    self->plans = plans;
    self->count = count;
    pthread_mutex_unlock(&self->lock);
    free(records);
}

static fleet_target target_of(const survey *self, size_t index)
{
    const device_plan *plan = &self->plans[index];
    const assignment *list = &plan->list;
    /* No status has the epoch zero, so a list with a fault is never shown. */
    fleet_target target = {.epoch = list->fault ? 0 : self->at.epoch,
                           .changed_at = changed_at(self, plan->list_id)};
    uint64_t ids[MAX_ASSIGNED_KEYS + 1];
    for (size_t i = 0; i < list->count; i++) {
        ids[i] = list->items[i].id;
        uint64_t at = changed_at(self, ids[i]);
        target.changed_at = at > target.changed_at ? at : target.changed_at;
    }
    /* A device whose items are compiled in watches those alone, and not the list as well. */
    ids[list->count] = plan->list_id;
    target.digest = mobcache_device_digest(ids, list->count);
    if (!list->count || target.digest != self->devices[index].status.digest)
        target.digest = mobcache_device_digest(ids, list->count + 1);
    return target;
}

static const char *read_targets(survey *self)
{
    const char *error = follow_log(self);
    error = error ? error : read_assignments(self);
    error = error ? error : read_assigned_items(self);
    for (size_t i = 0; i < self->count && !error; i++) {
        fleet_target target = target_of(self, i);
        pthread_mutex_lock(&self->lock);
        self->devices[i].target = target;
        pthread_mutex_unlock(&self->lock);
    }
    return error;
}

const char *survey_refresh(survey *self, device_record *heard, size_t heard_count)
{
    if (heard_count)
        qsort(heard, heard_count, sizeof *heard, compare_device_ids);
    const char *error = records_write(self->source, heard, heard_count, self->answer);
    if (error)
        return error;
    self->refused += self->answer->changes;
    take_records(self, heard, heard_count);
    for (unsigned tries = 1; (error = read_targets(self)) == epoch_changed && tries < EPOCH_TRIES;
         tries++)
        wait_for(&(wait_set){.until_us = now_us(NULL) + EPOCH_RETRY_US});
    return error;
}

bool survey_proves_item(const survey *self, size_t index, uint64_t id)
{
    fleet_device device = {.status = self->devices[index].status,
                           .target = self->devices[index].target};
    device.target.changed_at = changed_at(self, id);
    return fleet_shows_target(&device);
}

void survey_open(survey *self, store *source)
{
    *self = (survey){.source = source, .answer = allocate(sizeof *self->answer)};
    pthread_mutex_init(&self->lock, NULL);
}

void survey_close(survey *self)
{
    forget_stamps(self);
    for (size_t i = 0; i < self->count; i++)
        assignment_free(&self->plans[i].list);
    free(self->devices);
    free(self->plans);
    free(self->answer);
    self->source->close(self->source);
    pthread_mutex_destroy(&self->lock);
}
