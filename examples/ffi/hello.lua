-- hello.c in LuaJIT, with no C in between. It declares only what it uses: a struct may stop short
-- of the library's, and the fields left out take their defaults.
local ffi = require("ffi")

ffi.cdef [[
typedef struct mobcache_client mobcache_client;
typedef struct mobcache_server mobcache_server;
typedef struct {
    uint32_t struct_size;
    int32_t status;
    uint64_t tag, id, stamp;
    uint32_t epoch, flags, remaining, size, nominal_size, hot_size;
    const uint8_t *value;
} mobcache_answer;
typedef struct { uint32_t struct_size, size; } mobcache_item;
typedef struct { uint32_t struct_size, reserved; uint64_t poll_at_us; } mobcache_wake;
typedef struct {
    uint32_t struct_size, cache_items;
    uint64_t (*clock)(void *);
    int32_t (*send)(void *, const uint8_t *, size_t, size_t);
    void (*answer)(void *, const mobcache_answer *);
} mobcache_client_config;
typedef struct {
    uint32_t struct_size, epoch;
    uint64_t (*clock)(void *);
    int32_t (*send)(void *, const uint8_t *, size_t, size_t);
    int32_t (*read)(void *, uint64_t, uint8_t *, size_t, mobcache_item *);
    void *user;
    uint32_t database, sender;
    uint64_t stamp, bits_per_second;
    uint32_t interval_us, reports, window, max_history;
    uint32_t max_requests, max_replies, max_item_size, mtu;
    uint64_t nonce;
} mobcache_server_config;

const char *mobcache_strerror(int32_t);
int32_t mobcache_client_new(const mobcache_client_config *, mobcache_client **);
int32_t mobcache_client_query(mobcache_client *, uint64_t, const uint64_t *, size_t, const void *);
int32_t mobcache_client_receive(mobcache_client *, const uint8_t *, size_t, const uint64_t *);
int32_t mobcache_client_poll(mobcache_client *, mobcache_wake *);
void mobcache_client_free(mobcache_client *);
int32_t mobcache_server_new(const mobcache_server_config *, mobcache_server **);
int32_t mobcache_server_update(mobcache_server *, const uint64_t *, size_t, uint64_t);
int32_t mobcache_server_receive(mobcache_server *, const uint8_t *, size_t);
int32_t mobcache_server_poll(mobcache_server *, uint64_t *);
void mobcache_server_free(mobcache_server *);
]]

local lib = ffi.load(os.getenv("MOBCACHE_LIBRARY") or "libmobcache.so.1")
local OK, NOT_FOUND, ANSWER_MISS = 0, -3, 1

-- Compiled code must not call a C function that calls back, so all calls go through this one,
-- which is never compiled.
local function call(name, ...)
    local status = lib["mobcache_" .. name](...)
    if status ~= OK then error(name .. ": " .. ffi.string(lib.mobcache_strerror(status)), 2) end
end
jit.off(call)

local function struct(name, fields)
    fields.struct_size = ffi.sizeof(name)
    return ffi.new(name, fields)
end

-- A server needs a fresh one at each start, so that clients can tell its runs apart.
local function random_number()
    local source, number = assert(io.open("/dev/urandom", "rb")), ffi.new("uint64_t[1]")
    ffi.copy(number, source:read(8), 8)
    source:close()
    return number[0]
end

local server, client = ffi.new("mobcache_server *[1]"), ffi.new("mobcache_client *[1]")
local now_us, weather, waiting = 0ULL, "sunny", false
local downlink, uplink = {}, {}

local function clock() return now_us end

-- An error must not unwind through the library, so the callbacks do nothing that can fail.
local function send_to(queue)
    return function(_, frame, size)
        table.insert(queue, ffi.string(frame, size))
        return OK
    end
end

local function drain(queue)
    return function() return table.remove(queue, 1) end
end

local function read(_, id, buffer, capacity, item)
    if id ~= 7 then return NOT_FOUND end
    item.size = #weather
    if #weather <= capacity then ffi.copy(buffer, weather, #weather) end
    return OK
end

local function show(_, answer)
    print(("%2d s: %s (%s)"):format(tonumber(now_us / 1000000),
        ffi.string(answer.value, answer.size),
        bit.band(answer.flags, ANSWER_MISS) ~= 0 and "miss" or "hit"))
    waiting = false
end

local function ask(ids)
    local wake, server_at = struct("mobcache_wake", {}), ffi.new("uint64_t[1]")
    call("client_query", client[0], 0, ids, 1, nil)
    waiting = true
    while waiting do
        call("client_poll", client[0], wake)
        for frame in drain(uplink) do call("server_receive", server[0], frame, #frame) end
        call("server_poll", server[0], server_at)
        for frame in drain(downlink) do call("client_receive", client[0], frame, #frame, nil) end
        now_us = server_at[0] < wake.poll_at_us and server_at[0] or wake.poll_at_us
    end
end

call("server_new", struct("mobcache_server_config",
    { nonce = random_number(), clock = clock, send = send_to(downlink), read = read }), server)
call("client_new", struct("mobcache_client_config",
    { cache_items = 100, clock = clock, send = send_to(uplink), answer = show }), client)

local ids = ffi.new("uint64_t[1]", 7)
ask(ids) -- fetched from the server
ask(ids) -- from the cache, once a report has vouched for it
weather = "raining"
call("server_update", server[0], ids, 1, 0)
ask(ids) -- never "sunny"

lib.mobcache_client_free(client[0])
lib.mobcache_server_free(server[0])
