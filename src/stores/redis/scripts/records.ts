// The scripts that read and change records by id. One that would answer with too many bytes stops
// early, and its caller sends the rest again.
import { AT, FORMAT } from '../../record-format.js';
import { RECEIPT } from '../layout.js';
import { BATCH_BYTES } from '../limits.js';
import { changeScript, FENCE, HEADER, script } from './lua.js';

/** What `COMMIT` answers when the client has sent it twice, as after a lost connection. */
export const REPEATED = -2;

// What became of one record.
const APPLIED = 1;
export const APPLIED_OVER_EXPIRED = 2;
export const CONFLICT = 3;
export const NEWER = 4;
/** Nothing was done, as an index was not declared. The record's tags follow. */
export const UNDECLARED = 5;
/** The record seemed expired only because the host's clock is ahead. */
export const MISJUDGED = 6;

/** As `ifVersion`, or as the version seen: that there is no record. */
export const ABSENT = '-';

/**
 * Keys: records, indexes. Arguments: the root without the client's prefix, the number of records,
 * whether trusting, whether without values → for each, its bytes, nil, or a list of its tags' lines
 */
export const READ = script(`
local _, rootEnd = string.find(root, ARGV[1], 1, true)
root = string.sub(root, 1, rootEnd)
local reply, size = {}, 0
for at = 1, tonumber(ARGV[2]) do
  local record = ARGV[4] ~= '' and inspect(KEYS[at])
  local bytes = record and headOf(record) or redis.pcall('GET', KEYS[at])
  if type(bytes) ~= 'string' then
    reply[at] = false
  else
    local tags = formatOf(bytes) == ${FORMAT} and tagsIn(bytes) or ''
    local isValid = tags == '' or isIndexed(tags, 'r:' .. idIn(KEYS[at]), ARGV[3] ~= '')
    reply[at] = isValid == nil and { tags } or isValid and bytes
    size = size + #bytes + costOfTags(tags)
    if size >= ${BATCH_BYTES} then break end
  end
end
return reply`);

/** Keys: an index. Arguments: an id → 1 if its record is in the index */
export const IS_INDEXED = script(`
return redis.call('ZSCORE', KEYS[1], 'r:' .. ARGV[1]) and 1 or 0`);

/**
 * Keys: due, each change's record and lease, indexes, the receipt, and what the leases need.
 * Arguments: the receipt, its lifetime, whether trusting, and for each change: bytes, lifetime,
 * ifVersion, lease, whether to return the previous record
 * → whether the server may have evicted keys, and for each change a status and bytes
 *
 * A load that fills an absent key is not announced, since no node has a copy to drop. That holds
 * only if no record has left before its time, so a server that has evicted keys announces all.
 */
export const COMMIT = changeScript(`
local receipt, isTrusting = ARGV[${HEADER + 1}], ARGV[${HEADER + 3}] ~= ''
if receipt ~= '' and redis.call('EXISTS', root .. '${RECEIPT}' .. receipt) == 1 then return { ${REPEATED} } end

local changed, hasApplied, hasEvicted, size = {}, false, nil, 0

-- Ends a lease, and says whether it gave the right to store these bytes, and to do so quietly.
local function spend(id, lease, bytes)
  local token, mark, mayBeQuiet, tags = string.match(lease, '^(%S*) (%S*) (%S*) (.*)$')
  local holds = holdsLease(id, token, tags)
  local wasShared = endLease(id, token, tags)
  local entryTags = holds and bytes ~= '' and tagsIn(bytes) or ''
  local deletions = entryTags ~= '' and deletionsSince(mark)
  for tag in string.gmatch(entryTags, '[^\\n]+') do
    -- A tag that came after the lease has only the era to guard it.
    if deletions then holds = holds and not string.find(deletions, digestOf(tag), 1, true)
    else holds = holds and hasTag(tags, tag) end
  end
  return holds, mayBeQuiet ~= '' and not wasShared
end

local function commit(key, leaseKey, bytes, lifetime, ifVersion, lease, wantsPrevious)
  local id = idIn(key)
  local old, isNewer = inspect(key)
  if old then size = size + costOfTags(old.tags) end
  local isValid = old and (old.tags == '' or isIndexed(old.tags, 'r:' .. id, isTrusting))
  if old and isValid == nil then return ${UNDECLARED}, old.tags end
  local isLive = isValid and old.keepUntil > now
  local holds, isQuiet = true, false
  if lease ~= '' then holds, isQuiet = spend(id, lease, bytes) end
  if isNewer then return ${NEWER}, '' end
  if not holds or (ifVersion ~= '' and ifVersion ~= (isLive and old.version or '${ABSENT}')) then
    return ${CONFLICT}, isLive and redis.call('GET', key) or ''
  end
  if isValid and (lease ~= '' or ifVersion ~= '') and isMisjudged(old, old.expiresAt) then
    return ${MISJUDGED}, ''
  end

  local status, previous = ${APPLIED}, ''
  if isLive then
    previous = wantsPrevious == '' and old.header or redis.call('GET', key)
  elseif isValid and isWatched and not isMisjudged(old, old.keepUntil) then
    status, previous = ${APPLIED_OVER_EXPIRED}, redis.call('GET', key)
  end
  isQuiet = isQuiet and bytes ~= '' and not (old and old.keepUntil > now)
  if isQuiet and hasEvicted == nil then hasEvicted = serverInfo('stats', 'evicted_keys') ~= '0' end

  -- A full server refuses a script whose first write could need memory, and lets any other run.
  if bytes == '' then redis.call('DEL', leaseKey) end
  if not isQuiet or hasEvicted then
    countChange()
    changed[#changed + 1] = id
  end
  hasApplied = true
  if old and old.tags ~= '' then dropFromIndexes(old.tags, 'r:' .. id) end
  if bytes == '' then
    redis.call('UNLINK', key)
    if isWatched then watch(id, 0, '') end
  else
    redis.call('DEL', leaseKey)
    write(key, bytes, lifetime)
    addToIndexes(tagsIn(bytes), 'r:' .. id, lifetime)
    if isWatched then watch(id, (struct.unpack('>d', bytes, ${AT.keepUntil + 1})), lifetime) end
  end
  return status, previous
end

local reply = { 0 }
for at = ${HEADER + 4}, #ARGV, 5 do
  local key, leaseKey = KEYS[#reply + 2], KEYS[#reply + 3]
  if ARGV[at] == '' then size = size + costOfFreeing(key) end
  local status, bytes = commit(key, leaseKey, unpack(ARGV, at, at + 4))
  reply[#reply + 1] = status
  reply[#reply + 1] = bytes
  size = size + #bytes
  if size >= ${BATCH_BYTES} then break end
end
fitIndexes()
if #changed > 0 then announce(table.concat(changed, '\\n')) end
if hasApplied and receipt ~= '' then
  redis.call('SET', root .. '${RECEIPT}' .. receipt, '', 'PX', ARGV[${HEADER + 2}])
end
if hasEvicted then reply[1] = 1 end
return reply`);

/**
 * `COMMIT` for plain writes, which have no condition, tags or watcher. They are the usual kind, and
 * a client takes longer to send an argument than Redis to act on it.
 * Keys: the root, each write's record and lease. Arguments: deadline, channel, sender, the cache's
 * clock, and each write's bytes and lifetime
 */
export const PUT = script(`${FENCE}
local reply, changed, size = { 0 }, {}, 0
for at = 5, #ARGV, 2 do
  local key = KEYS[at - 3]
  local old, isNewer = inspect(key)
  local status, previous = ${APPLIED}, ''
  if isNewer then
    status = ${NEWER}
  elseif old and old.tags ~= '' then
    status, previous, size = ${UNDECLARED}, old.tags, size + costOfTags(old.tags)
  else
    if old and old.keepUntil > tonumber(ARGV[4]) then previous = old.header end
    countChange()
    redis.call('DEL', KEYS[at - 2])
    write(key, ARGV[at], ARGV[at + 1])
    changed[#changed + 1] = idIn(key)
  end
  reply[at - 3], reply[at - 2] = status, previous
  if size >= ${BATCH_BYTES} then break end
end
if #changed > 0 then announce(table.concat(changed, '\\n')) end
return reply`);

/**
 * Keys: due, records, indexes. Arguments, for each record: version,
 * deadlines, lifetime, whether only a later deadline will do → for each, a status and its tags
 */
export const TOUCH = changeScript(`
local shortened, size = {}, 0

local function touch(key, version, deadlines, lifetime, onlyLater)
  local id, record = idIn(key), inspect(key)
  if not record or record.version ~= version or record.keepUntil <= now then return ${CONFLICT}, '' end
  size = size + costOfTags(record.tags)
  local isValid = isIndexed(record.tags, 'r:' .. id, false)
  if isValid == nil then return ${UNDECLARED}, record.tags end
  if not isValid then return ${CONFLICT}, '' end
  local expiresAt, _, keepUntil = struct.unpack('>ddd', deadlines)
  if expiresAt < record.expiresAt then
    if onlyLater ~= '' then return ${APPLIED}, '' end
    countChange()
    shortened[#shortened + 1] = id
  end
  redis.call('SETRANGE', key, ${AT.expiresAt}, deadlines)
  if lifetime == '' then redis.call('PERSIST', key) else redis.call('PEXPIRE', key, lifetime) end
  addToIndexes(record.tags, 'r:' .. id, lifetime)
  if isWatched then watch(id, keepUntil, lifetime) end
  return ${APPLIED}, ''
end

local reply = {}
for at = ${HEADER + 1}, #ARGV, 4 do
  local status, tags = touch(KEYS[#reply / 2 + 3], unpack(ARGV, at, at + 3))
  reply[#reply + 1] = status
  reply[#reply + 1] = tags
  size = size + #tags
  if size >= ${BATCH_BYTES} then break end
end
fitIndexes()
if #shortened > 0 then announce(table.concat(shortened, '\\n')) end
return reply`);

/**
 * Removes a damaged record, unless it has been replaced.
 * Keys: the record. Arguments: its first bytes → 1 if it did
 */
export const DISCARD = changeScript(`
if redis.pcall('GETRANGE', KEYS[2], 0, ${AT.body - 1}) ~= ARGV[${HEADER + 1}] then return { 0 } end
local count = redis.call('UNLINK', KEYS[2])
if count == 1 then announce(idIn(KEYS[2])) end
return { count }`);
