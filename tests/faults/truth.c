#include "faults/truth.h"

#include <string.h>

uint64_t dice;
true_history truth;

void truth_reset(uint32_t item_count, uint64_t first_id, uint64_t id_step, uint32_t epoch,
                 uint64_t stamp)
{
    truth.item_count = item_count;
    truth.first_id = first_id;
    truth.id_step = truth.inverse_step = id_step;
    /* Newton's method: each round doubles the bits that are right. */
    for (int round = 0; round < 5; round++)
        truth.inverse_step *= 2 - id_step * truth.inverse_step;
    truth.head = truth.frames_sent = 0;
    truth.version_count = 1;
    truth.log[0] = (true_entry){.stamp = stamp, .epoch = epoch, .first_version = 1};
    memset(truth.newest, 0, sizeof truth.newest);
}

bool truth_has_room(void)
{
    return truth.head + 1 < MAX_ENTRIES && truth.version_count + MAX_ITEMS <= MAX_CHANGES;
}

void truth_append(uint32_t epoch, uint64_t stamp)
{
    const true_entry *last = &truth.log[truth.head++];
    truth.log[truth.head] = (true_entry){
        .stamp = stamp,
        .epoch = epoch,
        .first_version = truth.version_count,
        .epoch_start = epoch == last->epoch ? last->epoch_start : truth.head,
    };
}

void truth_change(uint32_t item, bool exists, uint32_t size, uint32_t nominal_size)
{
    truth.versions[truth.version_count] =
        (true_version){item, truth.head, truth.newest[item], size, nominal_size, exists};
    truth.newest[item] = truth.version_count++;
    truth.log[truth.head].version_count++;
}

uint64_t truth_id(uint32_t item)
{
    return truth.first_id + item * truth.id_step;
}

static uint64_t item_of(uint64_t id)
{
    return (id - truth.first_id) * truth.inverse_step;
}

uint32_t truth_hot_size(uint64_t id)
{
    uint64_t item = item_of(id);
    return item >= HOT_ITEMS || item == 1 ? 0 : item == 5 ? HOT_SIZE + 1 : HOT_SIZE;
}

const true_version *truth_at(uint64_t id, uint32_t position)
{
    uint64_t item = item_of(id);
    const true_version *version = &truth.versions[item < truth.item_count ? truth.newest[item] : 0];
    while (version->position > position)
        version = &truth.versions[version->previous];
    return version;
}

uint32_t truth_position(uint32_t epoch, uint64_t stamp)
{
    for (uint32_t position = truth.head + 1; position--;)
        if (truth.log[position].stamp == stamp && truth.log[position].epoch == epoch)
            return position;
    return NO_POSITION;
}

uint64_t truth_changed_at(const true_version *version, uint32_t position)
{
    uint32_t start = truth.log[position].epoch_start;
    return truth.log[version->position > start ? version->position : start].stamp;
}

void truth_bytes(const true_version *version, uint32_t stream, uint8_t *bytes, size_t size)
{
    uint64_t word = mix((uint64_t)(version - truth.versions) << 8 | stream);
    for (; size >= sizeof word; size -= sizeof word, bytes += sizeof word) {
        memcpy(bytes, &word, sizeof word);
        word = word * 0x5851f42d4c957f2du + 1;
    }
    for (; size--; word >>= 8)
        *bytes++ = (uint8_t)word;
}
