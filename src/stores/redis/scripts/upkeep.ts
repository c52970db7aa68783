// The scripts that no call asks for.
import { DUE, INDEX } from '../layout.js';
import { COUNTER_LIFETIME, changeScript, HEADER, script } from './lua.js';

/** Keys: the root → change count, server time */
export const HEARTBEAT = script(`
renewCounter()
return { redis.call('GET', root), serverTime() }`);

/**
 * Keys: indexes. Arguments, for each: the most members, and from which rank. A rank below 0 is a
 * fraction of the index, negated → the members of each
 */
export const LIST_MEMBERS = script(`
local pages = {}
for at, index in ipairs(KEYS) do
  local count, from = pageSizeOf(index, tonumber(ARGV[2 * at - 1])), tonumber(ARGV[2 * at])
  if from < 0 then
    -- Every member is as likely to be listed, at the ends too.
    local last = redis.call('ZCARD', index) - count
    from = math.max(0, math.min(last, math.floor(-from * (last + 2 * count)) - count))
  end
  pages[at] = redis.call('ZRANGE', index, whole(from), whole(from + count - 1))
end
return pages`);

/**
 * Takes ids out of indexes that they no longer belong in, and scores the others by what is left of
 * their lifetimes. Keys: pairs of an index and a record. Arguments: how many pairs, whether to
 * score → for each, 1 if it was taken out
 */
export const PRUNE = changeScript(`
local reply, id, record, isNewer = {}
renewCounter()
for at = 1, tonumber(ARGV[${HEADER + 1}]) do
  local index, key = KEYS[2 * at], KEYS[2 * at + 1]
  -- The indexes of one record come together, and it may have very many.
  if key ~= KEYS[2 * at - 1] then id, record, isNewer = idIn(key), inspect(key) end
  reply[at] = 0
  if index == root .. '${DUE}' then
    if not (record or isNewer) then reply[at] = redis.call('ZREM', index, id) end
  elseif not (isNewer or record and hasTag(record.tags, string.sub(index, #root + ${INDEX.length + 1}))) then
    reply[at] = redis.call('ZREM', index, 'r:' .. id)
    fitLater(index)
  elseif ARGV[${HEADER + 2}] ~= '' then
    local left = redis.call('PTTL', key)
    redis.call('ZADD', index, 'XX', scoreOf(left < 0 and '' or left), 'r:' .. id)
    fitLater(index)
  end
end
fitIndexes()
return reply`);

/**
 * Keys: the first root of layout 1, and where nodes of layout 2 note their `partitions`. Arguments:
 * this node's, and how recent a sign of life counts → that of a node which disagrees, or nil
 */
export const COMPARE_LAYOUTS = script(`
local own, span = ARGV[1], tonumber(ARGV[2])
local noted = redis.call('GET', KEYS[2])
if own == '' then return noted end
redis.call('SET', KEYS[2], own, 'PX', span)
if redis.call('PTTL', root) > ${COUNTER_LIFETIME} - span then return '' end
return noted ~= own and noted`);
