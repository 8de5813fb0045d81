-- The store in Redis 7 or later. A script runs atomically, so items and log never disagree.
--
--     redis-cli --eval store.lua mobcache:items mobcache:log , set 7 sunny
--
-- `items` is a hash. Under each id it has "STAMP:VALUE", or "STAMP" after a delete. It also has the
-- history's origin, epoch and stamp, so that these cannot be lost apart from the items.
-- `log` is a stream whose entry STAMP-0 names the id that changed. It may be trimmed at will.
local items, log, verb = KEYS[1], KEYS[2], ARGV[1]
local LOG_LENGTH = 100000

local function decimal(number)
    return string.format('%d', number)
end

local function is_id(text)
    return text == '0' or text:match('^[1-9]%d*$') and
        (#text < 20 or #text == 20 and text <= '18446744073709551615')
end

local info = redis.call('INFO', 'server', 'replication')
local origin = info:match('run_id:(%x+)') .. info:match('master_replid:(%x+)')
local now = tonumber(redis.call('TIME')[1])
local head = redis.call('HMGET', items, 'origin', 'epoch', 'stamp')
local epoch, stamp = tonumber(head[2]), tonumber(head[3]) or 0

-- After a restart or a failover the last writes may be gone, and their stamps would be used again.
local rolled_back = verb == 'follow' and tonumber(ARGV[2]) == epoch and tonumber(ARGV[3]) > stamp
if head[1] ~= origin or rolled_back then
    epoch = now
    redis.call('DEL', log)
    redis.call('HSET', items, 'origin', origin, 'epoch', decimal(epoch), 'stamp', decimal(stamp))
end

-- set ID VALUE, del ID: returns the epoch and the update's stamp.
if (verb == 'set' and #ARGV == 3 or verb == 'del' and #ARGV == 2) and is_id(ARGV[2]) then
    local at = decimal(stamp + 1)
    redis.call('XADD', log, 'MAXLEN', '~', LOG_LENGTH, at .. '-0', 'id', ARGV[2])
    redis.call('HSET', items, 'stamp', at, ARGV[2], verb == 'set' and at .. ':' .. ARGV[3] or at)
    return {epoch, stamp + 1}
end

-- get ID: returns the epoch, the stamp of the item's last update, and its value if it has one.
if verb == 'get' then
    local at, colon, value = (redis.call('HGET', items, ARGV[2]) or '0'):match('^(%d+)(:?)(.*)')
    return {epoch, tonumber(at), colon == ':' and value or nil}
end

-- follow EPOCH STAMP LIMIT: returns the epoch, or 0 while it is too young to use, the stamp, and
-- the ids updated since, newest first, as far back as the log is whole.
if verb == 'follow' then
    local after = tonumber(ARGV[2]) == epoch and tonumber(ARGV[3]) or stamp
    local reply = {epoch == now and 0 or epoch, stamp}
    local newest, oldest = decimal(stamp), decimal(after + 1)
    for i, entry in ipairs(redis.call('XREVRANGE', log, newest, oldest, 'COUNT', ARGV[4])) do
        if entry[1] ~= decimal(stamp + 1 - i) .. '-0' then
            break
        end
        reply[i + 2] = entry[2][2]
    end
    return reply
end

return redis.error_reply('ERR want set ID VALUE or del ID, with a decimal id of up to 64 bits')
