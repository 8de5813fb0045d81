/* Failure, memory and timers of a run. */
#include "sim/engine.h"

#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

struct sim_chunk {
    sim_chunk *next;
    max_align_t bytes[];
};

void sim_fail(simulation *sim, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    if (!sim->failed)
        vsnprintf(sim->results->error, sizeof sim->results->error, format, arguments);
    va_end(arguments);
    sim->failed = true;
}

bool sim_check(simulation *sim, const char *what, mobcache_status status)
{
    if (status != MOBCACHE_OK)
        sim_fail(sim, "%s: %s", what, mobcache_strerror(status));
    return status == MOBCACHE_OK;
}

void *sim_allocate(simulation *sim, size_t count, size_t size)
{
    bool fits = size == 0 || count <= (SIZE_MAX - sizeof(sim_chunk)) / size;
    sim_chunk *chunk = fits ? calloc(1, sizeof *chunk + count * size) : NULL;
    if (!chunk) {
        sim_fail(sim, "out of memory");
        return NULL;
    }
    chunk->next = sim->chunks;
    sim->chunks = chunk;
    sim->allocated += count * size;
    return chunk->bytes;
}

bool sim_fits_memory(simulation *sim, uint64_t bytes_each)
{
    double present = 0, needed = (double)bytes_each * (double)sim->settings.clients;
#ifdef _SC_PHYS_PAGES
    present = (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE);
#endif
    if (present > 0 && needed > present)
        sim_fail(sim, "so many clients with such caches need %.1f GiB; this machine has %.1f",
                 needed / 0x1p30, present / 0x1p30);
    return !sim->failed;
}

/* What a user can do about a config field that the library refuses. */
static const char *remedy(const simulation *sim, const char *field)
{
    bool is_interval = strstr(field, "interval_us") != NULL;
    if (sim->settings.slot > 0 && (is_interval || strcmp(field, "link.slot_us") == 0))
        return "; --interval / --reports must be a whole number of --slot, with room for at least "
               "two full frames";
    if (sim->settings.duty_cycle < 1 && (is_interval || strcmp(field, "link.duty_cycle_ppm") == 0))
        return "; --interval / --reports must have room for two full frames and their off-times, "
               "so raise --interval or --duty-cycle, or lower --reports or --mtu";
    if (is_interval || strncmp(field, "link.", strlen("link.")) == 0)
        return "; raise --interval or lower --reports";
    if (strcmp(field, "bits_per_second") == 0)
        return "; raise --downlink-rate or --interval, or lower --mtu";
    if (strcmp(field, "cache_bytes") == 0)
        return "; lower --cache-items or --item-size, or leave out --full-values";
    return "";
}

void *sim_block(simulation *sim, const char *what, mobcache_status status, const char *field,
                size_t size)
{
    if (status != MOBCACHE_OK && field)
        sim_fail(sim, "these settings give %s an impossible %s%s", what, field, remedy(sim, field));
    return sim_check(sim, what, status) ? sim_allocate(sim, 1, size) : NULL;
}

void sim_free(simulation *sim)
{
    for (uint32_t i = 0; i < sim->device_count; i++)
        link_forget(&sim->devices[i].receiver);
    link_forget(&sim->server_receiver);
    link_free(&sim->downlink);
    link_free(&sim->uplink);
    events_free(&sim->events);
    database_free(&sim->data);
    database_free(&sim->hot_parts);
    while (sim->chunks) {
        sim_chunk *chunk = sim->chunks;
        sim->chunks = chunk->next;
        free(chunk);
    }
    free(sim);
}

void sim_schedule(simulation *sim, uint64_t at_us, event_kind kind, uint32_t target)
{
    if (at_us != MOBCACHE_NEVER)
        events_push(&sim->events, (event){greatest(at_us, sim->now_us), kind, target});
}
