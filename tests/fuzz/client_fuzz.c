/* Forged frames at a client. */
#include "fuzz/pair.h"

static void attack_client(void)
{
    pair_forge(&pair.client_side);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    pair_play(data, size, attack_client);
    return 0;
}
