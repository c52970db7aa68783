// The scripts of leases. All take the keys of the lease, its sharers, the era, and its indexes.
//
// The sharers are a set of the lease's token and a name for each party that has yet to give it up.
// The first holder's name is FIRST.
import { ALL_LEASES, ERA, LEASE, RECORD, SHARERS } from '../layout.js';
import { changeScript, HEADER } from './lua.js';
import { UNDECLARED } from './records.js';

export const GRANTED = 1;
export const HELD = 2;
const CHANGED = 3;
export const FIRST = 'first';

/**
 * Keys: also the record and its indexes. Arguments: id, token, lifetime, tags, version seen,
 * whether to share, whether trusting → a status, and then the record's bytes or tags; or the holder
 * and the time it has left; or the change count, the era's mark and the token that is in force
 */
export const ACQUIRE = changeScript(`
local id, token, lifetime, tags, seen, mayShare, isTrusting = unpack(ARGV, ${HEADER + 1})
local record = inspect(root .. '${RECORD}' .. id)
if record and record.keepUntil > now and record.version ~= seen then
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
fitIndexes()
return { ${GRANTED}, redis.call('GET', root) or '0', eraMark(), holder }`);

/** Arguments: id, token, lifetime, tags → 1 if the lease is still held */
export const RENEW = changeScript(`
local id, token, lifetime, tags = unpack(ARGV, ${HEADER + 1})
if not holdsLease(id, token, tags) then return { 0 } end
renewCounter()
holdLease(id, token, lifetime, tags)
fitIndexes()
return { 1 }`);

/** A shared lease ends with its last party. Arguments: id, token, party, tags */
export const RELEASE = changeScript(`
local id, token, party, tags = unpack(ARGV, ${HEADER + 1})
local sharers, isLast = root .. '${SHARERS}' .. id, party == '${FIRST}'
if redis.call('SISMEMBER', sharers, token) == 1 then
  redis.call('SREM', sharers, party)
  isLast = redis.call('SCARD', sharers) == 1
end
if isLast then endLease(id, token, tags) end
fitIndexes()
return {}`);
