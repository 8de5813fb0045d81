#include "gateway/store/store.h"

#include "gateway/log.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

store *open_store(const gateway_options *options, uint64_t patience_us)
{
    return uses_redis(options) ? open_redis_store(options, patience_us)
                               : open_sqlite_store(options->db, 0, patience_us);
}

bool report_missing_store(const gateway_options *options)
{
    bool is_missing = options->db && access(options->db, F_OK) && errno == ENOENT;
    if (is_missing)
        log_error("%s: there is no such store yet", options->db);
    return is_missing;
}

const char *store_call(store *self, const store_question *question, store_answer *answer)
{
    clear_answer(answer);
    for (;;) {
        store_state state = self->step(self, answer);
        if (state == STORE_FAILED)
            return self->error;
        if (state == STORE_ANSWERED)
            return *answer->refusal ? answer->refusal : NULL;
        if (state == STORE_READY)
            self->ask(self, question);
        wait_set wait = {.until_us = MOBCACHE_NEVER};
        self->plan_wait(self, &wait);
        wait_for(&wait);
    }
}

void clear_answer(store_answer *answer)
{
    memset(answer, 0, offsetof(store_answer, updated));
    answer->reading_count = 0;
}
