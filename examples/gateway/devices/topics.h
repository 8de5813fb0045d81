/* Keeps one retained MQTT topic for each device, with the JSON that `devices` gives for it.
 *
 * A retained message outlasts the gateway. So the topic "gateway/N" beside them says "online" only
 * while the gateway keeps them up to date. */
#ifndef GATEWAY_TOPICS_H
#define GATEWAY_TOPICS_H

#include "gateway/devices/survey.h"

typedef struct device_topics device_topics;

/* Exits on a mistake in the options. A thread keeps the connection until the program ends.
 * It sends no DISCONNECT, so the broker then publishes the client's will, which is "offline". */
device_topics *topics_open(const gateway_options *options);
/* Publishes whatever has changed. `fleet` is NULL while the store cannot be read. */
void topics_update(device_topics *self, const survey *fleet);

#endif
