/* One cell: follows a store's update log, broadcasts over UDP, and takes clients' requests. */
#include "seal.h"
#include "store.h"

#include <errno.h>
#include <getopt.h>
#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* A frame vouches for the data, so none is sent longer than this after a look at the log. */
#define MAX_LAG_US 250000u
#define RETRY_US 100000u

static const char usage[] = "usage: udp-server [OPTION]...\n"
                            "  --address IP:PORT  where to broadcast (" DEFAULT_ADDRESS ")\n"
                            "  --redis IP:PORT    follow this Redis instead of the built-in store\n"
                            "  --key FILE         a server key from udp-keygen\n"
                            "  --interval-ms N    from one IR to the next (1000)\n"
                            "Commands on standard input: set ID VALUE, del ID, stats, quit\n";

typedef struct {
    mobcache_server *server; /* NULL until the store is first heard */
    uint32_t interval_us;
    store *store;
    position known;
    uint64_t followed_at_us;
    bool lost;
    uint64_t skips;
    int socket;
    struct sockaddr_in broadcast;
    server_seal seal;
} cell;

static mobcache_status broadcast(void *user, const uint8_t *frame, size_t size, size_t air_size)
{
    (void)air_size;
    cell *self = user;
    datagram out;
    server_seal_wrap(&self->seal, frame, size, &out);
    if (now_us(NULL) - self->followed_at_us > MAX_LAG_US)
        return MOBCACHE_BUSY;
    return send_datagram(self->socket, &self->broadcast, out.bytes, out.size);
}

static mobcache_status read_item(void *user, uint64_t id, uint8_t *buffer, size_t capacity,
                                 mobcache_item *item)
{
    cell *self = user;
    return self->store->read(self->store, self->known, id, buffer, capacity, item);
}

/* It starts at the head. Clients from before check their items against `changed_at`, which keeps
 * more than replaying the log would: a report lumps together the updates that no report parted. */
static void start_epoch(cell *self, position start)
{
    mobcache_server_config config = {.struct_size = sizeof config,
                                     .epoch = start.epoch,
                                     .sender = randombytes_random(),
                                     .stamp = start.stamp,
                                     .bits_per_second = 10000000,
                                     .interval_us = self->interval_us,
                                     .max_history = MAX_TAIL,
                                     .max_item_size = MAX_VALUE,
                                     .mtu = MAX_FRAME,
                                     .clock = now_us,
                                     .send = broadcast,
                                     .read = read_item,
                                     .user = self};
    mobcache_server_free(self->server);
    require(mobcache_server_new(&config, &self->server));
}

static void apply(cell *self, const log_tail *tail)
{
    uint64_t whole_after = tail->head.stamp - tail->count;
    if (whole_after > self->known.stamp) {
        require(mobcache_server_skip(self->server, whole_after));
        self->skips++;
    }
    for (uint32_t i = tail->count; i-- > 0;)
        require(mobcache_server_update(self->server, &tail->ids[i], 1, tail->head.stamp - i));
}

/* Brings the server up to the head of the log. False if it must stay silent for now. */
static bool follow(cell *self)
{
    log_tail tail;
    uint64_t asked_at = now_us(NULL);
    mobcache_status status = self->store->follow(self->store, self->known, &tail);
    if (status == MOBCACHE_IO && !self->lost) {
        printf("lost the store: %s\n", self->store->error);
        self->lost = true;
    }
    if (status != MOBCACHE_OK)
        return false;

    if (self->lost || tail.head.epoch != self->known.epoch)
        printf("serving epoch=%" PRIu32 " stamp=%" PRIu64 "\n", tail.head.epoch, tail.head.stamp);
    if (tail.head.epoch == self->known.epoch)
        apply(self, &tail);
    else
        start_epoch(self, tail.head);
    self->known = tail.head;
    self->lost = false;
    self->followed_at_us = asked_at;
    return true;
}

static void take_requests(cell *self)
{
    for (uint32_t i = 0; i < MAX_BURST; i++) {
        datagram in;
        ssize_t size = recv(self->socket, in.bytes, sizeof in.bytes, 0);
        if (size < 0)
            return;
        in.size = (size_t)size;
        seal_result result = server_seal_open(&self->seal, &in);
        if (result == SEAL_REPLY)
            send_datagram(self->socket, &self->broadcast, in.bytes, in.size);
        else if (result == SEAL_FRAME && self->server)
            mobcache_server_receive(self->server, in.bytes, in.size); /* it counts bad ones */
    }
}

static void print_stats(const cell *self)
{
    mobcache_server_stats stats = {.struct_size = sizeof stats};
    if (self->server)
        require(mobcache_server_get_stats(self->server, &stats));
    const seal_drops *drops = &self->seal.drops;
    printf("stats epoch=%" PRIu32 " stamp=%" PRIu64 " skips=%" PRIu64 " frames=%" PRIu64
           " requests=%" PRIu64 " malformed=%" PRIu64 " forged=%" PRIu64 " replayed=%" PRIu64
           " unproven=%" PRIu64 "\n",
           self->known.epoch, stats.stamp, self->skips, stats.frames_sent, stats.requests,
           stats.malformed, drops->forged, drops->replayed, drops->unproven);
}

static void write_item(cell *self, const char *id_text, const char *value)
{
    uint64_t id;
    position written;
    if (!parse_number(id_text, UINT64_MAX, &id))
        puts("error: an id is a whole number of up to 64 bits");
    else if (value && strlen(value) > MAX_VALUE)
        printf("error: a value has at most %u bytes\n", MAX_VALUE);
    else if (self->store->write(self->store, id, value, &written) != MOBCACHE_OK)
        printf("error: the write is not confirmed: %s\n", self->store->error);
    else
        printf("ok epoch=%" PRIu32 " stamp=%" PRIu64 "\n", written.epoch, written.stamp);
}

/* False to quit. */
static bool obey(cell *self, char *line)
{
    const char *verb = take_word(&line), *id = take_word(&line);
    if (!strcmp(verb, "set"))
        write_item(self, id, line);
    else if (!strcmp(verb, "del") && !*line)
        write_item(self, id, NULL);
    else if (!strcmp(verb, "stats"))
        print_stats(self);
    else if (!strcmp(verb, "quit"))
        return false;
    else if (*verb)
        puts("error: want set ID VALUE, del ID, stats or quit");
    return true;
}

static void configure(cell *self, int argc, char **argv)
{
    static const struct option options[] = {
        {"address", required_argument, NULL, 'a'}, {"redis", required_argument, NULL, 'r'},
        {"key", required_argument, NULL, 'k'},     {"interval-ms", required_argument, NULL, 'i'},
        {"help", no_argument, NULL, 'h'},          {0}};
    const char *address = DEFAULT_ADDRESS;
    struct sockaddr_in redis = {0};
    for (int option; (option = getopt_long(argc, argv, "", options, NULL)) != -1;) {
        if (option == 'a') {
            address = optarg;
        } else if (option == 'r') {
            redis = address_option(optarg);
        } else if (option == 'k') {
            server_seal_init(&self->seal, optarg);
        } else if (option == 'i') {
            self->interval_us = positive_option("--interval-ms", optarg, 3600000) * 1000;
            if (self->interval_us < 50000)
                die("--interval-ms", "want 50 or more");
        } else {
            fputs(usage, option == 'h' ? stdout : stderr);
            exit(option == 'h' ? 0 : 2);
        }
    }
    if (optind < argc)
        die(argv[optind], "not an option; try --help");
    self->broadcast = address_option(address);
    self->socket = open_broadcaster(&self->broadcast);
    if (self->socket < 0)
        die(address, strerror(errno));
    self->store = redis.sin_port ? open_redis_store(&redis) : open_memory_store();
}

int main(int argc, char **argv)
{
    cell self = {.interval_us = 1000000};
    input commands = {0};
    setvbuf(stdout, NULL, _IOLBF, 0);
    signal(SIGPIPE, SIG_IGN); /* Redis hung up */
    signal(SIGTTIN, SIG_IGN); /* in the background, serve on without commands */
    if (sodium_init() < 0)
        die("libsodium", "cannot start");
    configure(&self, argc, argv);

    for (bool running = true; running;) {
        uint64_t poll_at = now_us(NULL) + RETRY_US;
        if (follow(&self))
            require(mobcache_server_poll(self.server, &poll_at));
        wait_for(self.socket, &commands, poll_at);
        take_requests(&self);
        char *line = take_line(&commands);
        running = !line || obey(&self, line);
    }
    mobcache_server_free(self.server);
    self.store->close(self.store);
    return 0;
}
