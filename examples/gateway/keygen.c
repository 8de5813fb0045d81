/* The command `keygen`, which makes a fleet's keys for the seal and derives each device's. */
#include "gateway/commands.h"
#include "gateway/radio/sealing.h"

#include <errno.h>
#include <fcntl.h>
#include <openssl/rand.h>
#include <string.h>
#include <unistd.h>

/* Never replaces a file. */
static void make_keys(const char *path)
{
    key_file keys = {0};
    if (RAND_priv_bytes(keys.master, KEY_SIZE) != 1 ||
        RAND_priv_bytes(keys.downlink, KEY_SIZE) != 1)
        die("OpenSSL", "it has no random numbers");
    int descriptor = open(path, O_WRONLY | O_CREAT | O_EXCL, 0600);
    if (descriptor < 0)
        die(path, strerror(errno));
    FILE *file = fdopen(descriptor, "w");
    if (!file || !key_file_write(file, &keys) || fsync(descriptor) || fclose(file)) {
        const char *why = strerror(errno);
        unlink(path);
        die(path, why);
    }
}

static void print_device_keys(const char *path, uint32_t device)
{
    key_file keys;
    uint8_t device_key[KEY_SIZE];
    load_keys(path, &keys);
    require(mobcache_seal_device_key(openssl_aes, NULL, keys.master, device, device_key));
    key_file_write_line(stdout, "device", device_key);
    key_file_write_line(stdout, "downlink", keys.downlink);
    if (keys.has_next)
        key_file_write_line(stdout, "next", keys.next);
    finish_output();
}

int keygen_command(const gateway_options *options, char **words)
{
    (void)options;
    if (words[1])
        print_device_keys(words[0], ranged_option("DEVICE", words[1], 1, UINT32_MAX));
    else
        make_keys(words[0]);
    return 0;
}
