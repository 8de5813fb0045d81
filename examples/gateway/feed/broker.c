#include "gateway/feed/broker.h"

#include "gateway/net.h"
#include "gateway/store/credentials.h"

#include <mqtt_protocol.h>
#include <string.h>

static endpoint broker_endpoint(const gateway_options *options)
{
    return endpoint_option(options->mqtt, NULL, options->mqtt_ca ? 8883 : 1883);
}

struct mosquitto *broker_client(const gateway_options *options, const char *id, void *user)
{
    broker_endpoint(options);
    credentials login;
    load_credentials(&login, options->mqtt_auth, "MOBCACHE_MQTT_USER", "MOBCACHE_MQTT_PASSWORD");
    mosquitto_lib_init();
    struct mosquitto *client = mosquitto_new(id, !id, user);
    if (!client)
        die("libmosquitto", "out of memory");
    mosquitto_int_option(client, MOSQ_OPT_PROTOCOL_VERSION, MQTT_PROTOCOL_V5);
    if ((*login.user || *login.password) &&
        (!*login.user || mosquitto_username_pw_set(client, login.user, login.password)))
        die("--mqtt-auth", "want a user in UTF-8, and on the next line a password");
    if (options->mqtt_ca && mosquitto_tls_set(client, options->mqtt_ca, NULL, NULL, NULL, NULL))
        die(options->mqtt_ca, "cannot be read");
    return client;
}

int broker_connect(struct mosquitto *client, const gateway_options *options, bool keeps_session)
{
    endpoint broker = broker_endpoint(options);
    mosquitto_property *properties = NULL;
    if (keeps_session)
        mosquitto_property_add_int32(&properties, MQTT_PROP_SESSION_EXPIRY_INTERVAL, UINT32_MAX);
    int code = mosquitto_connect_bind_v5(client, broker.host, broker.port, MQTT_KEEPALIVE_S, NULL,
                                         properties);
    mosquitto_property_free_all(&properties);
    return code;
}

char *topic_prefix_option(const char *name, const char *given)
{
    if (!*given || mosquitto_pub_topic_check(given) ||
        mosquitto_validate_utf8(given, (int)strlen(given)))
        die(name, "want the start of a topic, without + or #");
    return format_text("%s%s", given, given[strlen(given) - 1] == '/' ? "" : "/");
}

char *broker_prefix(const gateway_options *options)
{
    return topic_prefix_option("--mqtt-prefix",
                               options->mqtt_prefix ? options->mqtt_prefix : "mobcache/items/");
}
