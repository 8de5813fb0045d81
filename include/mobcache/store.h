/* A store: values over the client's max_item_size go to flash or a file of yours as they arrive.
 * doc/large-items.md explains it.
 *
 * Query such an item as usual. The value of its answer, and of its entry in the cache, is then a
 * short reference, which mobcache_store_locate turns into a range of your storage. A transfer goes
 * on after a sleep or a power cut, and the old value stays readable until the new one is whole.
 *
 * Besides the usual statuses, the answer may be MOBCACHE_NO_ROOM if the store is full, or
 * MOBCACHE_IO if it fails. Neither loses a stored value.
 */
#ifndef MOBCACHE_STORE_H
#define MOBCACHE_STORE_H

#include <mobcache/client.h>

MOBCACHE_BEGIN_DECLS

/* The size of a reference, and so the least max_item_size of a client with a store. Since 1.1. */
#define MOBCACHE_STORE_REFERENCE_SIZE 16u

/* Reads any range. It may fail on bytes whose write a power cut interrupted. Like the next two, it
 * returns MOBCACHE_OK, or any other status if it fails, and must not call the client. Since 1.1. */
typedef mobcache_status (*mobcache_store_read_fn)(void *user, uint64_t offset, uint8_t *buffer,
                                                  size_t size);

/* Writes whole, aligned units of write_size within one sector and one page, each at most once
 * between erases. They must be durable when it returns. Since 1.1. */
typedef mobcache_status (*mobcache_store_write_fn)(void *user, uint64_t offset,
                                                   const uint8_t *bytes, size_t size);

/* Erases one sector. It may leave any bytes in it but those that it held. Since 1.1. */
typedef mobcache_status (*mobcache_store_erase_fn)(void *user, uint64_t offset, size_t size);

enum {
    /* When max_values are stored, make room by removing the one that was stored longest ago and is
     * not watched, instead of answering MOBCACHE_NO_ROOM. Since 1.1. */
    MOBCACHE_STORE_EVICT = 1
};

/* The first five numbers fix where things lie. If one of them changes, or the client's `database`
 * does, the store starts empty. Since 1.1. */
typedef struct mobcache_store_config {
    uint32_t struct_size;
    /* Required: the bytes of storage, from offset zero. They hold max_values + 1 areas, each of
     * max_value_size + 64 (or + write_size, if that is more) in whole sectors. The rest is for logs
     * of arriving fragments. Give it 1.5 times max_value_size and a few sectors, or twice if the
     * downlink's MTU is under 96, or more if write_size is over 32: a fragment takes 12 bytes more
     * than its size, in whole units. Up to four values arrive at once if each has that much. */
    uint32_t size;
    uint32_t max_value_size; /* required */
    uint32_t max_values;     /* up to 1024; default 1 */
    /* What one erase clears, or a multiple of that: at least 128, a multiple of write_size, and
     * larger than a frame; default 4096. */
    uint32_t sector_size;
    uint32_t write_size; /* the least that can be written: a power of two up to 256; default 8 */
    /* The RAM in which fragments are decoded: at least 256, and twice the downlink's MTU plus three
     * times write_size. A block of 64 fragments is read once for each time that it fills the
     * buffer. Default 4096. */
    uint32_t buffer_size;
    uint32_t flags;              /* MOBCACHE_STORE_ bits */
    mobcache_store_read_fn read; /* required, as are the next two */
    mobcache_store_write_fn write;
    mobcache_store_erase_fn erase;
    void *user; /* passed to all three */
    /* No write crosses a multiple of this, since SPI NOR flash would wrap it round within its page.
     * A multiple of write_size; default 256. Since 1.2. */
    uint32_t page_size;
    /* How long one erase blocks. Set it if your radio loses frames meanwhile: the store then erases
     * ahead, in polls while the air is idle. It does so after each attach too, and holds back the
     * client's requests until then, so leave it zero if you attach many times a day. By default
     * each sector is erased when a fragment needs it. Since 1.2. */
    uint32_t erase_us;
} mobcache_store_config;

/* Where a value lies in your storage. Since 1.1. */
typedef struct mobcache_stored {
    uint32_t struct_size;
    uint32_t size;
    uint64_t offset;   /* its bytes follow each other from here */
    uint32_t checksum; /* their CRC-32, as in zlib */
    uint32_t reserved;
} mobcache_stored;

/* Sets `*size` to the bytes of RAM that a store needs: about 1,700, plus buffer_size, 1/200 of
 * max_value_size and 48 for each value. Since 1.1. */
MOBCACHE_API mobcache_status mobcache_store_size(const mobcache_client *client,
                                                 const mobcache_store_config *config, size_t *size,
                                                 const char **field);

/* Attaches a store, and reads what it holds, including all of an unfinished transfer. It writes
 * nothing, and the storage need not be erased. Attach it before you restore a snapshot that was
 * saved with it. Once all of a value's fragments are there, each poll copies 64 of them into place
 * and asks to be called again at once. Since 1.1. */
MOBCACHE_API mobcache_status mobcache_store_attach(mobcache_client *client, void *memory,
                                                   size_t size,
                                                   const mobcache_store_config *config);

/* Finds the item's stored value. Pass an answer's `value` and `size` to find the value that it
 * refers to. Or pass NULL for whatever is stored, with no promise: success is then MOBCACHE_STALE.
 * The bytes stay where they are at least until the item's next value is stored or it is removed.
 * The first call for a value after attaching reads it whole, to check it. An answer callback may
 * call this and the next. Errors: MOBCACHE_NOT_FOUND if that is not stored, as for an answer that
 * holds a small value itself; MOBCACHE_IO if it cannot be read back, in which case the next query
 * fetches it again. Since 1.1. */
MOBCACHE_API mobcache_status mobcache_store_locate(mobcache_client *client, uint64_t id,
                                                   const uint8_t *value, size_t size,
                                                   mobcache_stored *stored);

/* Removes the item's stored value, to make room. That happens by itself when the server says that
 * the item is deleted or has become small. Errors: MOBCACHE_NOT_FOUND; MOBCACHE_IO if an erase
 * fails, in which case it may be back after a reboot. Since 1.1. */
MOBCACHE_API mobcache_status mobcache_store_remove(mobcache_client *client, uint64_t id);

MOBCACHE_END_DECLS

#endif
