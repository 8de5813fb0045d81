/* Broadcasting hot components: a pass over all of them after an IR, over the hot items' after a
 * UIR.
 */
#include <mobcache/hot.h>

#include "hot/counters.h"
#include "hot/frame.h"
#include "server/recipe.h"

typedef struct {
    uint64_t from;        /* the lowest id not yet passed */
    uint32_t frames_left; /* in this slot */
    bool all;             /* a pass over all is under way */
} mobc_hot_pass;

typedef struct {
    mobc_server_policy policy;
    mobcache_hot_server_config config;
    mobc_hot_pass pass;
    mobc_hot_pass composed; /* as it will be once the frame has gone out */
    uint8_t value[];
} mobc_hot_server;

/* A pass over all may span several slots, or the highest ids would never be sent. */
static mobc_hot_pass pass_after_report(const mobc_hot_server *self, const mobcache_server *server,
                                       bool is_ir)
{
    mobc_hot_pass pass = self->pass.all ? self->pass : (mobc_hot_pass){.all = is_ir};
    uint64_t frame_us = mobc_air_us(server, server->config.mtu);
    pass.frames_left =
        frame_us ? mobc_default((uint32_t)(server->period_us / 2 / frame_us), 1) : UINT32_MAX;
    return pass;
}

/* Finds the pass's next component, and reads its value if `capacity` is not zero. */
static mobcache_status next_component(mobc_hot_server *self, const mobcache_server *server,
                                      const mobc_hot_pass *pass, uint32_t capacity,
                                      mobcache_component *found)
{
    for (uint64_t from = pass->from;; from = found->id + 1) {
        *found = (mobcache_component){.struct_size = sizeof *found};
        mobcache_status status =
            self->config.next(self->config.user, from, self->value, capacity, found);
        if (status != MOBCACHE_OK)
            return status;
        if (found->id < from)
            return MOBCACHE_INVALID;
        if (pass->all || found->flags & MOBCACHE_COMPONENT_REPEAT ||
            mobc_counters_find_hot(server, found->id))
            return MOBCACHE_OK;
        if (found->id == UINT64_MAX)
            return MOBCACHE_NOT_FOUND;
    }
}

/* Fills the frame. MOBCACHE_OK if there are more components, MOBCACHE_NOT_FOUND if there are not.
 */
static mobcache_status write_components(mobc_hot_server *self, const mobcache_server *server,
                                        mobc_writer *out, mobc_hot_pass *pass, uint32_t capacity)
{
    mobcache_component found;
    mobcache_status status;
    while ((status = next_component(self, server, pass, capacity, &found)) == MOBCACHE_OK) {
        bool fits = found.size <= self->config.max_size;
        mobc_writer trial = *out;
        mobc_put(&trial, found.id - pass->from);
        mobc_put(&trial, fits ? found.size + 1 : MOBC_HOT_TOO_LARGE);
        mobc_put_bytes(&trial, self->value, fits ? found.size : 0);
        if (trial.full)
            break;
        *out = trial;
        if (found.id == UINT64_MAX)
            return MOBCACHE_NOT_FOUND;
        pass->from = found.id + 1;
    }
    return status;
}

/* Writes the pass's next frame and moves past it. False if there is nothing to say. */
static bool write_hot_frame(mobc_hot_server *self, mobcache_server *server, mobc_writer *out,
                            mobc_hot_pass *pass, uint32_t capacity)
{
    if (!pass->frames_left)
        return false;
    mobc_server_begin(server, out, MOBC_FRAME_HOT);
    uint8_t *flags = out->at;
    mobc_put(out, pass->all ? MOBC_HOT_ALL : 0);
    mobc_put(out, pass->from);
    const uint8_t *empty = out->at;
    mobcache_status status = write_components(self, server, out, pass, capacity);
    bool ends = status == MOBCACHE_NOT_FOUND, says_none = ends && pass->all;
    pass->all &= !ends;
    pass->frames_left = status == MOBCACHE_OK ? pass->frames_left - 1 : 0;
    *flags |= (ends ? MOBC_HOT_ENDS : 0) | (pass->frames_left ? MOBC_HOT_MORE : 0);
    return out->at != empty || says_none;
}

static uint64_t hot_server_extras(mobc_server_policy *policy, mobcache_server *server, bool is_ir)
{
    mobc_hot_server *self = (mobc_hot_server *)policy;
    mobc_hot_pass pass = pass_after_report(self, server, is_ir);
    uint64_t bytes = 0;
    for (mobc_writer out; write_hot_frame(self, server, &out, &pass, 0);)
        bytes += server->config.mtu - mobc_room(&out);
    return bytes;
}

static void hot_server_reported(mobc_server_policy *policy, mobcache_server *server, bool is_ir)
{
    mobc_hot_server *self = (mobc_hot_server *)policy;
    self->pass = pass_after_report(self, server, is_ir);
}

/* The frame vouches for the moment that it is sent, so each attempt reads afresh. */
static bool hot_server_compose(mobc_server_policy *policy, mobcache_server *server,
                               mobc_writer *out)
{
    mobc_hot_server *self = (mobc_hot_server *)policy;
    self->composed = self->pass;
    bool written = write_hot_frame(self, server, out, &self->composed, self->config.max_size);
    if (!written)
        self->pass.frames_left = 0;
    return written;
}

static void hot_server_sent(mobc_server_policy *policy, mobcache_server *server)
{
    mobc_hot_server *self = (mobc_hot_server *)policy;
    (void)server;
    self->pass = self->composed;
}

static const mobc_server_hooks hot_server_hooks = {
    .extras = hot_server_extras,
    .reported = hot_server_reported,
    .compose = hot_server_compose,
    .sent = hot_server_sent,
};

static const char *make_hot_server(mobc_server_draft *draft, mobcache_server *server)
{
    mobcache_hot_server_config *config = &draft->config.hot;
    if (!config->struct_size)
        return "struct_size";
    uint32_t most = server->config.mtu - MOBC_HOT_OVERHEAD;
    config->max_size = mobc_default(config->max_size, mobc_min32(16, most));
    if (config->max_size > most)
        return "max_size";
    if (!config->next)
        return "next";

    mobc_hot_server *self = mobc_take(&draft->block, sizeof *self + config->max_size);
    if (self)
        self->config = *config;
    return NULL;
}

static const mobc_server_recipe hot_server_recipe = {
    &hot_server_hooks, sizeof(mobcache_hot_server_config), make_hot_server};

mobcache_status mobcache_hot_server_size(const mobcache_server *server,
                                         const mobcache_hot_server_config *config, size_t *size,
                                         const char **field)
{
    return mobc_server_policy_size(server, config, size, field, &hot_server_recipe);
}

mobcache_status mobcache_hot_server_attach(mobcache_server *server, void *memory, size_t size,
                                           const mobcache_hot_server_config *config)
{
    return mobc_server_policy_attach(server, memory, size, config, &hot_server_recipe);
}
