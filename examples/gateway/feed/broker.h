/* A client of the MQTT broker that the options name. It speaks MQTT 5. */
#ifndef GATEWAY_BROKER_H
#define GATEWAY_BROKER_H

#include "gateway/options.h"

#include <mosquitto.h>

#define MQTT_KEEPALIVE_S 10

/* Makes a client with the options' password and TLS. Only a client with an id can keep a session.
 * Exits on a mistake in the options. */
struct mosquitto *broker_client(const gateway_options *options, const char *id, void *user);

/* Waits for the TCP connection, and returns a MOSQ_ERR_ code. */
int broker_connect(struct mosquitto *client, const gateway_options *options, bool keeps_session);

/* Returns the option's text with a slash at its end, for `free`. Exits if no topic can start so. */
char *topic_prefix_option(const char *name, const char *given);
/* Does the same for --mqtt-prefix, under which the items' topics lie. */
char *broker_prefix(const gateway_options *options);

#endif
