/* A policy of a caller's own. `mobcache sim --policy` looks for two functions of these names. */
#ifndef PREDICTOR_H
#define PREDICTOR_H

#include <mobcache/policy.h>

/* Sets `*size` to the bytes that the policy needs for this client. */
mobcache_status policy_size(const mobcache_client *client, size_t *size);

/* Attaches it. `memory` is aligned as by malloc, and must last as long as the client. */
mobcache_status policy_attach(mobcache_client *client, void *memory, size_t size);

#endif
