// Each operation is one script, so it is atomic and takes one round trip. An empty string stands
// for "none", and as a lifetime for "no end". `now` is the cache's clock, not the server's.
import { AT } from '../record-format.js';
import { ERA, RECORD } from './layout.js';
import { script } from './lua.js';

/** What a fenced script answers, with the server's time, when it arrives after its deadline. */
export const LATE = -1;
/** What `COMMIT` answers when the client has sent it twice, as after a lost connection. */
export const REPEATED = -2;

const APPLIED = 1;
export const APPLIED_OVER_EXPIRED = 2;
export const CONFLICT = 3;
export const NEWER = 4;

export const GRANTED = 1;
export const HELD = 2;
const CHANGED = 3;

/** As `ifVersion`, or as the version seen: that there is no record. */
export const ABSENT = '-';

/** → change count, server time */
export const HEARTBEAT = script(`
renewCounter()
return { redis.call('GET', root), serverTime() }`);

/** ids → the bytes of each, or nil */
export const READ = script(`
local reply = {}
for index, id in ipairs(ARGV) do
  find(id)
  reply[index] = redis.call('MGET', root .. '${RECORD}' .. id)[1]
end
return reply`);

/** tag, cursor, count → the next cursor, and ids of records */
export const SCAN_TAGGED = script(`
local page = redis.call('ZSCAN', root .. ':t:' .. ARGV[1], ARGV[2], 'MATCH', 'r:*', 'COUNT', ARGV[3])
local ids = {}
for at = 1, #page[2], 2 do ids[#ids + 1] = string.sub(page[2][at], 3) end
return { page[1], ids }`);

/**
 * channel, sender, deadline, now, receipt, whether watched, and for each change: id, bytes,
 * lifetime, ifVersion, lease, whether to return the previous record → a status and bytes for each
 */
export const COMMIT = script(`
local deadline, now, receipt, isWatched = tonumber(ARGV[3]), tonumber(ARGV[4]), ARGV[5], ARGV[6] ~= ''
if receipt ~= '' and redis.call('EXISTS', root .. ':c:' .. receipt) == 1 then return { ${REPEATED} } end
if serverTime() > deadline then return { ${LATE}, serverTime() } end

local reply, changed = {}, {}
for at = 7, #ARGV, 6 do
  local id, bytes, lifetime, ifVersion, lease, wantsPrevious = unpack(ARGV, at, at + 5)
  local old, isNewer = find(id)
  local live = old and old.keepUntil > now and old
  local holds = ifVersion == '' or ifVersion == (live and live.version or '${ABSENT}')
  if lease ~= '' then
    local token, era, tags = string.match(lease, '^(%S*) (%S*) (.*)$')
    holds = endLease(id, token, tags) and holds
    holds = holds and (era == '' or era == redis.call('GET', root .. '${ERA}'))
  end

  local status, previous = ${APPLIED}, ''
  if isNewer then
    status = ${NEWER}
  elseif not holds then
    status, previous = ${CONFLICT}, live and redis.call('GET', old.key) or ''
  else
    if live then
      previous = wantsPrevious == '' and old.header or redis.call('GET', old.key)
    elseif old and isWatched then
      status, previous = ${APPLIED_OVER_EXPIRED}, redis.call('GET', old.key)
    end
    -- A full server refuses a script whose first write could need memory, and lets any other run.
    if bytes == '' then
      redis.call('DEL', root .. ':l:' .. id)
      countChange()
      remove(id, old)
      if isWatched then watch(id, 0, '') end
    else
      countChange()
      redis.call('DEL', root .. ':l:' .. id)
      if old and old.tags ~= '' then dropFromIndexes(old.tags, 'r:' .. id) end
      local key = root .. '${RECORD}' .. id
      if lifetime == '' then redis.call('SET', key, bytes)
      else redis.call('SET', key, bytes, 'PX', lifetime) end
      local length = struct.unpack('>I4', bytes, ${AT.tagsLength + 1})
      if length > 0 then
        addToIndexes(string.sub(bytes, ${AT.body + 1}, ${AT.body} + length), 'r:' .. id, lifetime)
      end
      if isWatched then watch(id, (struct.unpack('>d', bytes, ${AT.keepUntil + 1})), lifetime) end
    end
    changed[#changed + 1] = id
  end
  reply[#reply + 1] = status
  reply[#reply + 1] = previous
end

if #changed > 0 then
  announce(table.concat(changed, '\\n'))
  if receipt ~= '' then
    redis.call('SET', root .. ':c:' .. receipt, '', 'PX', whole(2 * (deadline - serverTime()) + 1))
  end
end
return reply`);

/**
 * channel, sender, now, whether watched, and for each record: id, version, deadlines, lifetime,
 * whether only a later deadline will do
 */
export const TOUCH = script(`
local shortened = {}
for at = 5, #ARGV, 5 do
  local id, version, deadlines, lifetime, onlyLater = unpack(ARGV, at, at + 4)
  local expiresAt, _, keepUntil = struct.unpack('>ddd', deadlines)
  local record = find(id)
  local isMeant = record and record.version == version and record.keepUntil > tonumber(ARGV[3])
  local isSooner = isMeant and expiresAt < struct.unpack('>d', record.header, ${AT.expiresAt + 1})
  if isMeant and not (isSooner and onlyLater ~= '') then
    if isSooner then
      countChange()
      shortened[#shortened + 1] = id
    end
    redis.call('SETRANGE', record.key, ${AT.expiresAt}, deadlines)
    if lifetime == '' then redis.call('PERSIST', record.key)
    else redis.call('PEXPIRE', record.key, lifetime) end
    addToIndexes(record.tags, 'r:' .. id, lifetime)
    if ARGV[4] ~= '' then watch(id, keepUntil, lifetime) end
  end
end
if #shortened > 0 then announce(table.concat(shortened, '\\n')) end`);

/** id, token, lifetime, tags, version seen, now → status, and bytes or else change count and era */
export const LEASE = script(`
local id, token, lifetime, tags, seen, now = unpack(ARGV)
local record = find(id)
if record and record.keepUntil > tonumber(now) and record.version ~= seen then
  return { ${CHANGED}, redis.call('GET', record.key) }
end
local holder = redis.call('GET', root .. ':l:' .. id)
if holder and holder ~= token then return { ${HELD} } end
holdLease(id, token, lifetime, tags)
redis.call('SET', root .. '${ERA}', token, 'NX', 'PX', lifetime)
return { ${GRANTED}, redis.call('GET', root) or '0', redis.call('GET', root .. '${ERA}') }`);

/** id, token, lifetime, tags */
export const RENEW = script(`
if redis.call('GET', root .. ':l:' .. ARGV[1]) == ARGV[2] then holdLease(unpack(ARGV)) end`);

/** id, token, tags */
export const RELEASE = script(`
endLease(unpack(ARGV))`);

/**
 * Deletes one batch of what an index lists, past the members that earlier batches had to leave.
 * channel, sender, tag, members to skip, batch size → members seen, ids left, ids and bytes deleted
 */
export const DELETE_TAGGED = script(`
local index = root .. ':t:' .. ARGV[3]
local members = redis.call('ZRANGE', index, ARGV[4], ARGV[4] + ARGV[5] - 1)
local left, deleted = {}, {}
-- There is no such member, but a full server then lets the rest of the script run.
redis.call('ZREM', index, '')
countChange()
redis.call('DEL', root .. '${ERA}')
for _, member in ipairs(members) do
  local id = string.sub(member, 3)
  local record, isNewer
  if string.sub(member, 1, 2) == 'r:' then record, isNewer = inspect(id) end
  if isNewer then
    left[#left + 1] = id
  else
    redis.call('ZREM', index, member)
    -- If Redis evicted the record, the id may since have been written without the tag.
    if record and string.find('\\n' .. record.tags .. '\\n', '\\n' .. ARGV[3] .. '\\n', 1, true) then
      deleted[#deleted + 1] = id
      deleted[#deleted + 1] = redis.call('GET', record.key)
      remove(id, record)
      redis.call('DEL', root .. ':l:' .. id)
    elseif string.sub(member, 1, 2) == 'l:' then
      redis.call('DEL', root .. ':l:' .. id)
    end
  end
end
fitIndex(index)
announce('#' .. ARGV[3])
return { #members, left, deleted }`);

/** The first step of a clear, after which no load that began before it can store. */
export const BEGIN_CLEAR = script(`
for _, member in ipairs(redis.call('ZRANGE', root .. ':t:*', 0, -1)) do
  redis.call('DEL', root .. ':' .. member)
end
redis.call('UNLINK', root .. ':t:*', root .. ':due')`);

/** channel, sender, ids → those left because they are in a newer format */
export const CLEAR = script(`
local left = {}
for at = 3, #ARGV do
  local record, isNewer = inspect(ARGV[at])
  if isNewer then left[#left + 1] = ARGV[at] else remove(ARGV[at], record) end
end
announce(table.concat(ARGV, '\\n', 3))
return left`);

/** Also drops the copies in memory of records that Redis had evicted. channel, sender */
export const END_CLEAR = script(`
renewCounter()
announce('*')`);

/** Removes a damaged record, unless it has been replaced. id, its first bytes → 1 if it did */
export const DISCARD = script(`
local id, start = ARGV[1], ARGV[2]
if redis.pcall('GETRANGE', root .. '${RECORD}' .. id, 0, ${AT.body - 1}) ~= start then return 0 end
return remove(id, (inspect(id)))`);

/** Takes one batch of expired records. now, batch size → members seen, ids and bytes */
export const SWEEP = script(`
local due, expired = root .. ':due', {}
local ids = redis.call('ZRANGEBYSCORE', due, '-inf', ARGV[1], 'LIMIT', 0, ARGV[2])
for _, id in ipairs(ids) do
  redis.call('ZREM', due, id)
  local record = inspect(id)
  if record and record.keepUntil <= tonumber(ARGV[1]) then
    expired[#expired + 1] = id
    expired[#expired + 1] = redis.call('GET', record.key)
    remove(id, record)
  end
end
return { #ids, expired }`);
