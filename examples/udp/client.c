/* A client: hears a cell's broadcasts, and answers the queries on its standard input in turn. */
#include "key.h"
#include "seal.h"

#include <errno.h>
#include <getopt.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define MAX_KEYS 64u

static const char usage[] = "usage: udp-client [OPTION]...\n"
                            "  --address IP:PORT  the cell's broadcasts (" DEFAULT_ADDRESS ")\n"
                            "  --key FILE         a client key from udp-keygen\n"
                            "  --cache-items N    (1000)\n"
                            "  --timeout-ms N     for each query (10000)\n"
                            "Commands on standard input: get KEY..., cell IP:PORT, stats\n"
                            "A KEY is an id in decimal, or a name.\n";

typedef struct {
    mobcache_client *client;
    void *catchup;
    uint32_t cache_items;
    uint64_t timeout_us;
    item_key unanswered[MAX_KEYS]; /* of the open query */
    size_t unanswered_count;
    bool failed;
    int socket;
    struct sockaddr_in server; /* whoever sent the last good frame; no port until then */
    client_seal seal;
} device;

static mobcache_status send_request(void *user, const uint8_t *frame, size_t size, size_t air_size)
{
    (void)air_size;
    device *self = user;
    if (!self->server.sin_port)
        return MOBCACHE_BUSY;
    datagram out;
    client_seal_wrap(&self->seal, frame, size, &out);
    return send_datagram(self->socket, &self->server, out.bytes, out.size);
}

/* Prints the key that an answer is for, and strikes it off. */
static void print_answered_key(device *self, uint64_t id)
{
    item_key *key = self->unanswered, *last = key + --self->unanswered_count;
    while (key < last && key->id != id)
        key++;
    printf("%s ", key->text);
    *key = *last;
}

static void print_answer(void *user, const mobcache_answer *answer)
{
    device *self = user;
    print_answered_key(self, answer->id);
    if (answer->status == MOBCACHE_OK) {
        fputs(answer->flags & MOBCACHE_ANSWER_MISS ? "miss " : "hit ", stdout);
        for (const uint8_t *byte = answer->value; byte < answer->value + answer->size; byte++)
            printf(*byte < ' ' || *byte == 0x7f || *byte == '\\' ? "\\x%02x" : "%c", *byte);
        putchar('\n');
    } else if (answer->status == MOBCACHE_NOT_FOUND) {
        puts("absent");
    } else {
        puts(answer->status == MOBCACHE_TIMED_OUT ? "timeout" : "too-large");
        self->failed = true;
    }
}

/* True once the socket is empty. */
static bool drain(device *self)
{
    for (uint32_t i = 0; i < MAX_BURST; i++) {
        datagram in;
        struct sockaddr_in from;
        socklen_t from_size = sizeof from;
        ssize_t size = recvfrom(self->socket, in.bytes, sizeof in.bytes, 0,
                                (struct sockaddr *)&from, &from_size);
        if (size < 0)
            return errno == EAGAIN;
        in.size = (size_t)size;
        seal_result result = client_seal_open(&self->seal, &in);
        if (result == SEAL_REPLY)
            send_datagram(self->socket, &from, in.bytes, in.size);
        else if (result == SEAL_FRAME &&
                 mobcache_client_receive(self->client, in.bytes, in.size, NULL) == MOBCACHE_OK)
            self->server = from;
    }
    return false;
}

/* This and the other commands return what went wrong, or NULL. */
static const char *query(device *self, char *line)
{
    uint64_t ids[MAX_KEYS];
    size_t count = 0;
    for (const char *word; *(word = take_word(&line)); count++) {
        if (count == MAX_KEYS)
            return "want at most 64 keys";
        const char *error = parse_key(word, &self->unanswered[count]);
        if (error)
            return error;
        ids[count] = self->unanswered[count].id;
    }
    mobcache_query_options options = {.struct_size = sizeof options,
                                      .timeout_us = self->timeout_us};
    mobcache_status status = mobcache_client_query(self->client, 0, ids, count, &options);
    if (status != MOBCACHE_OK)
        return mobcache_strerror(status);
    self->unanswered_count = count;
    return NULL;
}

/* A handover is only a change of socket: the library sees from the frames what it may keep. */
static const char *join_cell(device *self, const char *text)
{
    struct sockaddr_in address;
    if (!parse_address(text, &address))
        return "want an IPv4 address and a port, like " DEFAULT_ADDRESS;
    int socket = open_listener(&address);
    if (socket < 0)
        return strerror(errno);
    if (self->socket >= 0)
        close(self->socket);
    self->socket = socket;
    self->server.sin_port = 0;
    return NULL;
}

static const char *print_stats(const device *self)
{
    mobcache_client_stats stats = {.struct_size = sizeof stats};
    require(mobcache_client_get_stats(self->client, &stats));
    const seal_drops *drops = &self->seal.drops;
    printf("stats epoch=%" PRIu32 " stamp=%" PRIu64 " hits=%" PRIu64 " misses=%" PRIu64
           " gaps=%" PRIu64 " flushes=%" PRIu64 " frames=%" PRIu64 " malformed=%" PRIu64
           " forged=%" PRIu64 " replayed=%" PRIu64 " unproven=%" PRIu64 "\n",
           stats.epoch, stats.stamp, stats.hits, stats.misses, stats.gaps, stats.flushes,
           stats.frames, stats.malformed, drops->forged, drops->replayed, drops->unproven);
    return NULL;
}

static void obey(device *self, char *line)
{
    const char *verb = take_word(&line);
    const char *error = !strcmp(verb, "get")     ? query(self, line)
                        : !strcmp(verb, "cell")  ? join_cell(self, take_word(&line))
                        : !strcmp(verb, "stats") ? print_stats(self)
                        : *verb                  ? "want get KEY..., cell IP:PORT or stats"
                                                 : NULL;
    if (error) {
        printf("error: %s\n", error);
        self->failed = true;
    }
}

static void configure(device *self, int argc, char **argv)
{
    static const struct option options[] = {{"address", required_argument, NULL, 'a'},
                                            {"key", required_argument, NULL, 'k'},
                                            {"cache-items", required_argument, NULL, 'c'},
                                            {"timeout-ms", required_argument, NULL, 't'},
                                            {"help", no_argument, NULL, 'h'},
                                            {0}};
    const char *address = DEFAULT_ADDRESS;
    for (int option; (option = getopt_long(argc, argv, "", options, NULL)) != -1;) {
        if (option == 'a') {
            address = optarg;
        } else if (option == 'k') {
            client_seal_init(&self->seal, optarg);
        } else if (option == 'c') {
            self->cache_items = ranged_option("--cache-items", optarg, 1, 100000);
        } else if (option == 't') {
            self->timeout_us = ranged_option("--timeout-ms", optarg, 1, UINT32_MAX) * 1000ull;
        } else {
            fputs(usage, option == 'h' ? stdout : stderr);
            exit(option == 'h' ? 0 : 2);
        }
    }
    if (optind < argc)
        die(argv[optind], "not an option; try --help");
    const char *error = join_cell(self, address);
    if (error)
        die(address, error);
}

static void start_client(device *self)
{
    mobcache_client_config config = {.struct_size = sizeof config,
                                     .cache_items = self->cache_items,
                                     .seed = randombytes_random(),
                                     .max_item_size = MAX_VALUE,
                                     .max_pending = MAX_KEYS,
                                     .mtu = MAX_FRAME,
                                     .clock = now_us,
                                     .send = send_request,
                                     .answer = print_answer,
                                     .user = self};
    size_t size;
    require(mobcache_client_new(&config, &self->client));
    require(mobcache_catchup_size(self->client, NULL, &size, NULL));
    self->catchup = allocate(size);
    require(mobcache_catchup_attach(self->client, self->catchup, size, NULL));
}

int main(int argc, char **argv)
{
    device self = {.cache_items = 1000, .timeout_us = 10000000, .socket = -1};
    input commands = {0};
    setvbuf(stdout, NULL, _IOLBF, 0);
    if (sodium_init() < 0)
        die("libsodium", "cannot start");
    configure(&self, argc, argv);
    start_client(&self);

    for (;;) {
        /* A frame that sat in the socket must not vouch for a query made after it arrived. */
        if (drain(&self) && !self.unanswered_count && has_line(&commands))
            obey(&self, take_line(&commands));
        mobcache_wake wake = {.struct_size = sizeof wake};
        require(mobcache_client_poll(self.client, &wake));
        if (!self.unanswered_count && commands.ended && !has_line(&commands))
            break;
        wait_set wait = {.until_us = wake.poll_at_us};
        wake_on(&wait, self.socket, POLLIN);
        wait_for(&wait, self.unanswered_count ? NULL : &commands);
    }
    mobcache_client_free(self.client);
    free(self.catchup);
    return self.failed;
}
