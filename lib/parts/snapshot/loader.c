#include "parts/snapshot/loader.h"

void mobc_loader_require(mobc_loader *loader, bool sound)
{
    if (!sound && loader->status == MOBCACHE_OK)
        loader->status = MOBCACHE_MALFORMED;
}

static void load_block(mobc_loader *loader)
{
    uint32_t size = (uint32_t)mobc_min(loader->length - loader->offset, MOBC_SNAPSHOT_BLOCK);
    mobcache_status status =
        size ? loader->load(loader->user, loader->offset, loader->block, (size_t)size)
             : MOBCACHE_NOT_FOUND;
    if (status != MOBCACHE_OK) {
        loader->status = status == MOBCACHE_NOT_FOUND ? MOBCACHE_MALFORMED : MOBCACHE_IO;
        return;
    }
    loader->crc = mobc_crc32(loader->crc, loader->block, (size_t)size);
    loader->offset += size;
    loader->at = 0;
    loader->end = size;
}

static uint8_t load_byte(mobc_loader *loader)
{
    if (loader->status == MOBCACHE_OK && loader->at == loader->end)
        load_block(loader);
    return loader->status == MOBCACHE_OK ? loader->block[loader->at++] : 0;
}

static uint32_t load_word(mobc_loader *loader)
{
    uint32_t word = 0;
    for (unsigned shift = 0; shift < 32; shift += 8)
        word |= (uint32_t)load_byte(loader) << shift;
    return word;
}

static uint64_t load_number(mobc_loader *loader)
{
    uint8_t bytes[10];
    uint32_t size = 0;
    do
        bytes[size] = load_byte(loader);
    while (bytes[size++] >= 0x80 && size < sizeof bytes);
    mobc_reader in = {bytes, bytes + size, false};
    uint64_t number = mobc_get(&in);
    mobc_loader_require(loader, !in.bad);
    return number;
}

static uint64_t load_record_number(mobc_archive *archive, uint64_t fallback)
{
    mobc_loader *loader = (mobc_loader *)archive;
    if (loader->numbers) {
        loader->numbers--;
        uint64_t number = load_number(loader);
        if (loader->status == MOBCACHE_OK)
            return number;
    }
    loader->numbers = 0;
    archive->exhausted = true;
    return fallback;
}

void mobc_loader_take(mobc_loader *loader, uint8_t *buffer)
{
    while (loader->numbers)
        load_record_number(&loader->archive, 0);
    for (; loader->bytes && loader->status == MOBCACHE_OK; loader->bytes--) {
        uint8_t byte = load_byte(loader);
        if (buffer)
            *buffer++ = byte;
    }
}

uint32_t mobc_loader_next(mobc_loader *loader)
{
    mobc_loader_take(loader, NULL);
    uint32_t kind = (uint32_t)mobc_min(load_number(loader), UINT32_MAX);
    loader->numbers = load_number(loader);
    loader->bytes = load_number(loader);
    loader->archive.exhausted = false;
    return loader->status == MOBCACHE_OK ? kind : MOBC_RECORD_END;
}

void mobc_loader_close(mobc_loader *loader)
{
    mobc_loader_take(loader, NULL);
    loader->trailer = load_word(loader);
    mobc_loader_require(loader, loader->at == loader->end && loader->offset == loader->length &&
                                    loader->crc == MOBC_CRC_RESIDUE);
}

void mobc_loader_open(mobc_loader *loader)
{
    loader->archive.pass = load_record_number;
    loader->offset = loader->numbers = loader->bytes = 0;
    loader->crc = loader->at = loader->end = 0;
    loader->length = MOBC_SNAPSHOT_HEAD;
    uint32_t magic = load_word(loader), version = load_word(loader), low = load_word(loader);
    loader->length = low | (uint64_t)load_word(loader) << 32;
    mobc_loader_require(loader, magic == MOBC_SNAPSHOT_MAGIC &&
                                    loader->length >= MOBC_SNAPSHOT_HEAD + MOBC_CRC_SIZE);
    if (version != MOBC_SNAPSHOT_VERSION) {
        loader->bytes = loader->length - MOBC_SNAPSHOT_HEAD - MOBC_CRC_SIZE;
        mobc_loader_close(loader);
        if (loader->status == MOBCACHE_OK)
            loader->status = MOBCACHE_UNSUPPORTED;
    }
}
