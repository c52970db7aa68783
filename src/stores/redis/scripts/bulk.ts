// The scripts that act on many records. Their keys must be known first, so one script lists ids and
// the next is given them, and checks each again. Each step announces itself, so a node that dies
// half-way leaves no copy in another's memory of a record that it had changed.
import { AT } from '../../record-format.js';
import { ALL_LEASES, DUE, INDEX, LEASE } from '../layout.js';
import { BATCH_BYTES, BATCH_SIZE } from '../limits.js';
import { changeScript, HEADER, script } from './lua.js';

/**
 * The first step of deleting or expiring a tag, after which no load that names it late can store.
 * Keys: its index, the era. Arguments: the tag → 1 and all the members, or 0 if they are many
 */
export const BEGIN_TAG = changeScript(`
local tag, count = ARGV[${HEADER + 1}], redis.call('ZCARD', KEYS[2])
renewCounter()
noteDeletion(tag)
local areMany = count > pageSizeOf(KEYS[2], ${BATCH_SIZE})
if count == 0 or areMany then announce('#' .. tag) end
if areMany then return { 0, {} } end
return { 1, redis.call('ZRANGE', KEYS[2], 0, -1) }`);

/** Keys: an index. Arguments: cursor, pattern → the next cursor, the server, members */
export const SCAN_INDEX = script(`
local count = pageSizeOf(KEYS[1], ${BATCH_SIZE - 50})
local page = redis.call('ZSCAN', KEYS[1], ARGV[1], 'MATCH', ARGV[2], 'COUNT', count)
local members = {}
for at = 1, #page[2], 2 do members[#members + 1] = page[2][at] end
return { page[1], serverName(), members }`);

/**
 * Keys: the tag's index, due, each id's record and lease. Arguments: the tag, the number of ids,
 * whether values are wanted → ids dealt with, ids left as newer, ids and bytes deleted
 */
export const DELETE_TAGGED = changeScript(`
local index, tag, count, wantsValues = KEYS[2], unpack(ARGV, ${HEADER + 1})
local done, size, newer, deleted = 0, 0, {}, {}
renewCounter()
countChange()
while done < tonumber(count) and size < ${BATCH_BYTES} do
  local key, lease = KEYS[2 * done + 4], KEYS[2 * done + 5]
  local id, record, isNewer = idIn(key), inspect(key)
  if redis.call('ZREM', index, 'l:' .. id) == 1 then redis.call('DEL', lease) end
  if isNewer then newer[#newer + 1] = id else redis.call('ZREM', index, 'r:' .. id) end
  -- If Redis evicted the record, the id may since have been written without the tag.
  if record and hasTag(record.tags, tag) then
    local isWhole = wantsValues ~= '' or (isWatched and record.keepUntil <= now)
    local bytes = isWhole and redis.call('GET', key) or headOf(record)
    deleted[#deleted + 1] = id
    deleted[#deleted + 1] = bytes
    size = size + #bytes + costOfFreeing(key)
    redis.call('UNLINK', key, lease)
    redis.call('ZREM', KEYS[3], id)
  end
  done = done + 1
end
fitLater(index)
fitIndexes()
announce('#' .. tag)
return { done, newer, deleted }`);

/**
 * Expires those of the ids that have a tag or, given none, all of them.
 * Keys: due, each id's record and lease, the tag's index. Arguments: the tag, keepUntil as bytes,
 * its lifetime, each id's new version → for each id that it dealt with, 1 if that was fresh; ids
 * left as newer; and the ids and tags of those whose lifetime was cut
 */
export const EXPIRE = changeScript(`
local tag, keepBytes, lifetime = unpack(ARGV, ${HEADER + 1}, ${HEADER + 3})
local keepUntil, index = struct.unpack('>d', keepBytes), root .. '${INDEX}' .. tag
local ids, fresh, newer, cut, size = {}, {}, {}, {}, 0
renewCounter()
countChange()
for at = 1, #ARGV - ${HEADER + 3} do
  local key, lease = KEYS[2 * at + 1], KEYS[2 * at + 2]
  local id, record, isNewer = idIn(key), inspect(key)
  local isMeant = record and (tag == '' or hasTag(record.tags, tag))
  local isLeaseMeant = tag == '' or redis.call('ZREM', index, 'l:' .. id) == 1
  if isMeant or isLeaseMeant then redis.call('DEL', lease) end
  if isNewer then newer[#newer + 1] = id end
  fresh[at] = isMeant and record.expiresAt > now and 1 or 0
  if isMeant then
    redis.call('SETRANGE', key, ${AT.version}, ARGV[at + ${HEADER + 3}] .. struct.pack('>dd', 0, 0))
    if keepUntil < record.keepUntil then
      redis.call('SETRANGE', key, ${AT.keepUntil}, keepBytes)
      if lifetime ~= '' then redis.call('PEXPIRE', key, lifetime) end
      if isWatched then watch(id, keepUntil, lifetime) end
      cut[#cut + 1] = id
      cut[#cut + 1] = record.tags
    end
  end
  ids[at] = id
  if record then size = size + #record.tags end
  if size >= ${BATCH_BYTES} then break end
end
announce(tag == '' and table.concat(ids, '\\n') or '#' .. tag)
return { fresh, newer, cut }`);

/**
 * The first steps of a clear, after which no load that began before it can store.
 * Keys: the index of all leases, due, leases. Arguments: their ids → the members that come next
 */
export const REVOKE_LEASES = changeScript(`
local index = root .. '${INDEX}${ALL_LEASES}'
if #ARGV == ${HEADER} then redis.call('UNLINK', root .. '${DUE}') end
for at = ${HEADER + 1}, #ARGV do
  redis.call('DEL', root .. '${LEASE}' .. ARGV[at])
  redis.call('ZREM', index, 'l:' .. ARGV[at])
end
return { redis.call('ZRANGE', index, 0, ${BATCH_SIZE - 1}) }`);

/** Keys: records. Arguments: how many → how many were dealt with, ids left as newer */
export const CLEAR = changeScript(`
local ids, newer, size = {}, {}, 0
renewCounter()
countChange()
for at = 1, tonumber(ARGV[${HEADER + 1}]) do
  local _, isNewer = inspect(KEYS[at + 1])
  ids[at] = idIn(KEYS[at + 1])
  size = size + costOfFreeing(KEYS[at + 1])
  if isNewer then newer[#newer + 1] = ids[at] else redis.call('UNLINK', KEYS[at + 1]) end
  if size >= ${BATCH_BYTES} then break end
end
announce(table.concat(ids, '\\n'))
return { #ids, newer }`);

/** Also drops the copies in memory of records that Redis had evicted. */
export const END_CLEAR = changeScript(`
renewCounter()
announce('*')
return {}`);

/** → the server that has the whole partition. Like any change, it waits for a slot that is moving. */
export const LOCATE = changeScript(`
return { serverName() }`);

/**
 * Takes those of the records that have expired. Keys: due, records. Arguments: how many
 * → ids and bytes taken, the ids that are due next, and the time of the first that is left
 */
export const SWEEP = changeScript(`
local due, expired, size = KEYS[2], {}, 0
for at = 3, ARGV[${HEADER + 1}] + 2 do
  local id, record = idIn(KEYS[at]), inspect(KEYS[at])
  -- The rest were due later still, so they are not this node's to take either.
  if record and isMisjudged(record, record.keepUntil) then return { expired, {}, false } end
  if record and record.keepUntil <= now then
    local bytes = redis.call('GET', record.key)
    redis.call('UNLINK', record.key)
    expired[#expired + 1] = id
    expired[#expired + 1] = bytes
    size = size + #bytes
  end
  -- It may have been written again since it was listed.
  local time = redis.call('ZSCORE', due, id)
  if time and tonumber(time) <= now then redis.call('ZREM', due, id) end
  if size >= ${BATCH_BYTES} then break end
end
return {
  expired,
  redis.call('ZRANGEBYSCORE', due, '-inf', now, 'LIMIT', 0, pageSizeOf(due, ${BATCH_SIZE})),
  redis.call('ZRANGE', due, 0, 0, 'WITHSCORES')[2] or false,
}`);
