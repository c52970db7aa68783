// What the scripts have in common. KEYS[1] is a partition's root; every other key starts with it,
// and so lies in the same slot. Users' text only ever arrives in ARGV.
import { createHash } from 'node:crypto';
import { AT, FORMAT, MAGIC } from '../record-format.js';
import { ERA, RECORD } from './layout.js';

/** An idle cache's counter is renewed by each heartbeat, and ends this long after the last. */
const COUNTER_LIFETIME = 600_000;

export interface Script {
  readonly source: string;
  readonly digest: string;
}

/** In order of dependence. Lua builds each function on every run, so unused ones are left out. */
const HELPERS = {
  whole: `
local function whole(number) return string.format('%.0f', number) end`,

  serverTime: `
local clock
local function serverTime()
  if not clock then
    local time = redis.call('TIME')
    clock = time[1] * 1000 + math.floor(time[2] / 1000)
  end
  return clock
end`,

  // A new counter starts from the time, so it cannot be taken for one that was lost.
  startCounter: `
local function startCounter()
  local count = serverTime() * 1000
  redis.call('SET', root, whole(count), 'PX', ${COUNTER_LIFETIME})
  return count
end`,

  renewCounter: `
local function renewCounter()
  if redis.call('PEXPIRE', root, ${COUNTER_LIFETIME}) == 0 then startCounter() end
end`,

  // Called before a change: if the script then fails, the missing message shows as a gap.
  countChange: `
local changeCount
local function countChange()
  if changeCount then return end
  changeCount = redis.call('INCR', root)
  if changeCount == 1 then changeCount = startCounter() end
end`,

  // ARGV[1] is the channel, and ARGV[2] names the partition and the sender.
  announce: `
local function announce(subject)
  countChange()
  redis.call('PUBLISH', ARGV[1], whole(changeCount) .. ' ' .. ARGV[2] .. '\\n' .. subject)
end`,

  // An index is a sorted set, scored by when each member's key expires. It ends with the last.
  fitIndex: `
local function fitIndex(index)
  redis.call('ZREMRANGEBYSCORE', index, '-inf', '(' .. whole(serverTime()))
  local last = redis.call('ZRANGE', index, -1, -1, 'WITHSCORES')[2]
  if last == 'inf' then redis.call('PERSIST', index)
  elseif last then redis.call('PEXPIREAT', index, whole(last + 1)) end
end`,

  addToIndexes: `
local function addToIndexes(tags, member, lifetime)
  for tag in string.gmatch(tags, '[^\\n]+') do
    local score = lifetime == '' and 'inf' or whole(serverTime() + lifetime + 1)
    redis.call('ZADD', root .. ':t:' .. tag, score, member)
    fitIndex(root .. ':t:' .. tag)
  end
end`,

  dropFromIndexes: `
local function dropFromIndexes(tags, member)
  for tag in string.gmatch(tags, '[^\\n]+') do
    if redis.call('ZREM', root .. ':t:' .. tag, member) == 1 then fitIndex(root .. ':t:' .. tag) end
  end
end`,

  // Reads only the header and tags, however large the value. Gives nothing for what is damaged.
  inspect: `
local function inspect(id)
  local key = root .. '${RECORD}' .. id
  local header = redis.pcall('GETRANGE', key, 0, ${AT.body - 1})
  if type(header) ~= 'string' or #header <= ${AT.format} then return end
  local magic, format = struct.unpack('>HB', header)
  if magic == ${MAGIC} and format > ${FORMAT} then return nil, true end
  if magic ~= ${MAGIC} or format ~= ${FORMAT} or #header < ${AT.body} then return end
  local length = struct.unpack('>I4', header, ${AT.tagsLength + 1})
  return {
    key = key,
    header = header,
    version = string.sub(header, ${AT.version + 1}, ${AT.expiresAt}),
    keepUntil = struct.unpack('>d', header, ${AT.keepUntil + 1}),
    tags = length == 0 and '' or redis.call('GETRANGE', key, ${AT.body}, ${AT.body - 1} + length),
  }
end`,

  remove: `
local function remove(id, record)
  local count = redis.call('UNLINK', root .. '${RECORD}' .. id)
  if record then dropFromIndexes(record.tags, 'r:' .. id) end
  return count
end`,

  // Redis may evict an index. A record that deleteByTag could then have missed must not be served.
  find: `
local function find(id)
  local record, isNewer = inspect(id)
  if not record or record.tags == '' then return record, isNewer end
  for tag in string.gmatch(record.tags, '[^\\n]+') do
    if not redis.call('ZSCORE', root .. ':t:' .. tag, 'r:' .. id) then
      remove(id, record)
      return
    end
  end
  return record
end`,

  // Lists a record for the sweep, by the cache's clock rather than the server's.
  watch: `
local function watch(id, keepUntil, lifetime)
  local due = root .. ':due'
  if lifetime == '' then return redis.call('ZREM', due, id) end
  redis.call('ZADD', due, keepUntil, id)
  if redis.call('PTTL', due) < tonumber(lifetime) then redis.call('PEXPIRE', due, lifetime) end
end`,

  // Every lease is in the index of the tag *, which no quoted tag can be, so that clear finds it.
  holdLease: `
local function holdLease(id, token, lifetime, tags)
  redis.call('SET', root .. ':l:' .. id, token, 'PX', lifetime)
  addToIndexes('*\\n' .. tags, 'l:' .. id, lifetime)
  local era = root .. '${ERA}'
  if redis.call('PTTL', era) < tonumber(lifetime) then redis.call('PEXPIRE', era, lifetime) end
end`,

  endLease: `
local function endLease(id, token, tags)
  local isHeld = redis.call('GET', root .. ':l:' .. id) == token
  if isHeld then redis.call('DEL', root .. ':l:' .. id) end
  if isHeld or redis.call('EXISTS', root .. ':l:' .. id) == 0 then
    dropFromIndexes('*\\n' .. tags, 'l:' .. id)
  end
  return isHeld
end`,
};

/** A script made of `body` and the helpers that it calls. */
export function script(body: string): Script {
  let source = body;
  for (const [name, definition] of Object.entries(HELPERS).reverse()) {
    if (new RegExp(`(?<![\\w.])${name}\\(`).test(source)) source = definition + source;
  }
  source = `local root = KEYS[1]${source}`;
  return { source, digest: createHash('sha1').update(source).digest('hex') };
}
