/* Forged frames at a server. */
#include "fuzz/pair.h"

static void attack_server(void)
{
    pair_forge(&pair.server_side);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    pair_play(data, size, attack_server);
    return 0;
}
