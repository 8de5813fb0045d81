#include "gateway/devices/topics.h"

#include "gateway/devices/listing.h"
#include "gateway/feed/broker.h"

#include <inttypes.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

/* All that a device's message depends on. */
typedef struct {
    uint64_t id, heard_us, assigned_at, state;
} published_device;

struct device_topics {
    const gateway_options *options;
    struct mosquitto *client;
    char *prefix, *own_topic;
    atomic_bool is_connected, has_reconnected; /* The client's thread sets these. */
    bool is_online;                            /* as `own_topic` last said */
    size_t count;
    published_device *published; /* in the order of their ids */
};

static void note_connection(struct mosquitto *client, void *user, int refusal)
{
    (void)client;
    device_topics *self = user;
    self->has_reconnected = true;
    self->is_connected = !refusal;
}

/* The feed's client logs what is wrong with the broker, so this one only tries again. */
static void *stay_connected(void *user)
{
    device_topics *self = user;
    for (;;) {
        int code = broker_connect(self->client, self->options, false);
        while (code == MOSQ_ERR_SUCCESS)
            code = mosquitto_loop(self->client, -1, 1);
        self->is_connected = false;
        wait_for(&(wait_set){.until_us = now_us(NULL) + SECOND_US});
    }
    return NULL;
}

/* Nothing is acknowledged, since everything is published again after each reconnection. */
static void retain(device_topics *self, const char *topic, const char *text)
{
    mosquitto_publish(self->client, NULL, topic, (int)strlen(text), text, 0, true);
}

/* With no row, this deletes the topic. */
static void publish_device(device_topics *self, uint64_t id, const device_row *row)
{
    char *topic = format_text("%s%" PRIu64, self->prefix, id), *json;
    size_t size;
    FILE *out = open_memstream(&json, &size);
    if (out && row)
        row_write_json(out, row);
    if (!out || fclose(out))
        die("open_memstream", "out of memory");
    retain(self, topic, json);
    free(json);
    free(topic);
}

static void publish_changes(device_topics *self, const survey *fleet, bool publishes_all)
{
    uint64_t now = wall_clock_us();
    published_device *published = allocate(fleet->count * sizeof *published);
    size_t old = 0;
    for (size_t i = 0; i < fleet->count; i++) {
        const fleet_device *device = &fleet->devices[i];
        device_row row = {i, fleet_judge(device, now), device, &fleet->plans[i].list};
        published[i] = (published_device){device->id, device->status.heard_us,
                                          fleet->plans[i].changed_at, row.state};
        for (; old < self->count && self->published[old].id < device->id; old++)
            publish_device(self, self->published[old].id, NULL);
        bool is_known = old < self->count && self->published[old].id == device->id;
        if (publishes_all || !is_known ||
            memcmp(&self->published[old], &published[i], sizeof *published) != 0)
            publish_device(self, device->id, &row);
        old += is_known;
    }
    for (; old < self->count; old++)
        publish_device(self, self->published[old].id, NULL);
    free(self->published);
    self->published = published;
    self->count = fleet->count;
}

void topics_update(device_topics *self, const survey *fleet)
{
    if (!self->is_connected)
        return;
    /* The broker has published the will, or may have lost everything. */
    if (atomic_exchange(&self->has_reconnected, false))
        self->is_online = false;
    if (fleet)
        publish_changes(self, fleet, !self->is_online);
    if (self->is_online != (fleet != NULL))
        retain(self, self->own_topic, fleet ? "online" : "offline");
    self->is_online = fleet != NULL;
}

/* A device's topic that lay under the items' prefix would come back as an item. */
static char *choose_prefix(const gateway_options *options)
{
    const char *given = options->mqtt_devices ? options->mqtt_devices : "mobcache-devices/";
    char *prefix = topic_prefix_option("--mqtt-devices", given);
    char *items = broker_prefix(options);
    if (!strncmp(prefix, items, strlen(items)) || !strncmp(items, prefix, strlen(prefix)))
        die("--mqtt-devices", "must not overlap --mqtt-prefix");
    free(items);
    return prefix;
}

device_topics *topics_open(const gateway_options *options)
{
    device_topics *self = allocate(sizeof *self);
    self->options = options;
    self->prefix = choose_prefix(options);
    self->own_topic = format_text("%sgateway/%" PRIu64, self->prefix,
                                  options->gateway_number ? options->gateway_number : 1);
    self->client = broker_client(options, NULL, self);
    mosquitto_connect_callback_set(self->client, note_connection);
    mosquitto_threaded_set(self->client, true);
    mosquitto_will_set(self->client, self->own_topic, (int)strlen("offline"), "offline", 0, true);
    pthread_t thread;
    if (pthread_create(&thread, NULL, stay_connected, self) || pthread_detach(thread))
        die("--mqtt", "cannot start a thread");
    return self;
}
