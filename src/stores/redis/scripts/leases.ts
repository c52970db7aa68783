// The scripts of leases. Each takes a batch, with the keys of the era and of every lease, its
// sharers and its indexes.
//
// The sharers are a set of the lease's token and a name for each party that has yet to give it up.
// The first holder's name is FIRST.
import { ALL_LEASES, ERA, LEASE, RECORD, SHARERS } from '../layout.js';
import { BATCH_BYTES } from '../limits.js';
import { changeScript, HEADER } from './lua.js';
import { UNDECLARED } from './records.js';

export const GRANTED = 1;
export const HELD = 2;
const CHANGED = 3;
export const FIRST = 'first';

/**
 * Keys: also the records and their indexes. Arguments: the lifetime, and for each: id, token, tags,
 * version seen, whether to share, whether trusting → for as many as make a batch, a list: a status,
 * and then the record's bytes or tags; or the holder and the time it has left; or the change count,
 * the era's mark and the token that is in force
 */
export const ACQUIRE = changeScript(`
local lifetime, size = ARGV[${HEADER + 1}], 0

local function acquire(id, token, tags, seen, mayShare, isTrusting)
  local record = inspect(root .. '${RECORD}' .. id)
  if record and record.keepUntil > now and record.version ~= seen then
    size = size + costOfTags(record.tags)
    local isValid = isIndexed(record.tags, 'r:' .. id, isTrusting ~= '')
    if isValid == nil then return { ${UNDECLARED}, record.tags } end
    if isValid then return { ${CHANGED}, redis.call('GET', record.key) } end
  end

  local lease, sharers = root .. '${LEASE}' .. id, root .. '${SHARERS}' .. id
  local holder = redis.call('GET', lease) or token
  if holder ~= token then
    if mayShare == '' then return { ${HELD}, holder, redis.call('PTTL', lease) } end
    -- Sharing must not revive a lease that a clear may have missed.
    if not isIndexed('${ALL_LEASES}', 'l:' .. id) then holder = token end
  end
  holdLease(id, holder, lifetime, tags)
  if redis.call('SISMEMBER', sharers, holder) == 0 then
    redis.call('DEL', sharers)
    if holder ~= token then redis.call('SADD', sharers, holder, '${FIRST}') end
  end
  if holder ~= token then
    redis.call('SADD', sharers, token)
    redis.call('PEXPIRE', sharers, lifetime)
  end
  redis.call('SET', root .. '${ERA}', token, 'NX', 'PX', lifetime)
  return { ${GRANTED}, redis.call('GET', root) or '0', eraMark(), holder }
end

local reply = {}
for at = ${HEADER + 2}, #ARGV, 6 do
  reply[#reply + 1] = acquire(unpack(ARGV, at, at + 5))
  size = size + #reply[#reply][2]
  if size >= ${BATCH_BYTES} then break end
end
fitIndexes()
return reply`);

/** Arguments: the lifetime, and for each: id, token, tags → for each, 1 if it is still held */
export const RENEW = changeScript(`
local reply = {}
renewCounter()
for at = ${HEADER + 2}, #ARGV, 3 do
  local id, token, tags = unpack(ARGV, at, at + 2)
  local isHeld = holdsLease(id, token, tags)
  if isHeld then holdLease(id, token, ARGV[${HEADER + 1}], tags) end
  reply[#reply + 1] = isHeld and 1 or 0
end
fitIndexes()
return reply`);

/** A shared lease ends with its last party. Arguments, for each: id, token, party, tags */
export const RELEASE = changeScript(`
for at = ${HEADER + 1}, #ARGV, 4 do
  local id, token, party, tags = unpack(ARGV, at, at + 3)
  local sharers, isLast = root .. '${SHARERS}' .. id, party == '${FIRST}'
  if redis.call('SISMEMBER', sharers, token) == 1 then
    redis.call('SREM', sharers, party)
    isLast = redis.call('SCARD', sharers) == 1
  end
  if isLast then endLease(id, token, tags) end
end
fitIndexes()
return {}`);
