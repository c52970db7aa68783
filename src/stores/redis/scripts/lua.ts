// What the scripts have in common. Each is atomic, and touches only the keys that it is given, as
// Redis requires. Users' text only ever arrives in KEYS and ARGV. An empty string stands for "none",
// and as a lifetime for "no end".
//
// Which indexes a record is in is known only once it has been read. So the caller declares those
// that it expects. If that was too few, the script leaves the record alone and answers with its
// tags. A second try is `trusting`: if the tags differ again, the record has only just been written.
import { createHash } from 'node:crypto';
import { AT, FORMAT, MAGIC } from '../../record-format.js';
import { ALL_LEASES, DUE, ERA, INDEX, LEASE, RECORD, SHARERS } from '../layout.js';
import { BATCH_BYTES, BATCH_SIZE, SMALLEST_PAGE, TAG_WEIGHT } from '../limits.js';

/** An idle cache's counter is renewed by each heartbeat, and ends this long after the last. */
export const COUNTER_LIFETIME = 600_000;
/** How far apart, in milliseconds, the clocks of a host and its server may be and still agree. */
export const SKEW_TOLERANCE = 1_000;
/** What a change answers, with the server's time, when it arrives after its deadline. */
export const LATE = -1;

/** How many deletions of tags the era remembers. */
export const ERA_DEPTH = 1_024;
// The era is a token, a count of deletions, and a ring of their tags' digests.
const ERA_TOKEN = 16;
const ERA_COUNT = 12;
const ERA_RING = ERA_TOKEN + ERA_COUNT;
const ERA_DIGEST = 10;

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

  // An ACL may forbid the command.
  serverInfo: `
local function serverInfo(section, field)
  local info = redis.pcall('INFO', section)
  return type(info) == 'string' and string.match(info, '\\n' .. field .. ':(%w+)')
end`,

  // A cursor means something only to the process that gave it out.
  serverName: `
local function serverName()
  local name = serverInfo('server', 'run_id') or redis.pcall('CLUSTER', 'MYID')
  return type(name) == 'string' and name or ''
end`,

  // A new counter starts from the time, so it cannot be taken for one that was lost.
  startCounter: `
local function startCounter()
  local count = serverTime() * 1000
  redis.call('SET', root, whole(count), 'PX', ${COUNTER_LIFETIME})
  return count
end`,

  // A full server refuses a script whose first write could need memory, and lets any other run.
  // So a script that must work there begins with this.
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

  announce: `
local function announce(subject)
  countChange()
  redis.call('PUBLISH', ARGV[2], whole(changeCount) .. ' ' .. ARGV[3] .. '\\n' .. subject)
end`,

  idIn: `
local function idIn(recordKey) return string.sub(recordKey, #root + ${RECORD.length + 1}) end`,

  isDeclared: `
local declared
local function isDeclared(key)
  if not declared then
    declared = {}
    for _, each in ipairs(KEYS) do declared[each] = true end
  end
  return declared[key]
end`,

  hasTag: `
local lastTags, lastLines
local function hasTag(tags, tag)
  if tags ~= lastTags then lastTags, lastLines = tags, '\\n' .. tags .. '\\n' end
  return string.find(lastLines, '\\n' .. tag .. '\\n', 1, true) ~= nil
end`,

  // An index is a sorted set, scored by when each member's key expires. It ends with the last.
  // Those that a script has changed are put right once, at its end.
  fitLater: `
local unfit = {}
local function fitLater(index) unfit[index] = true end`,

  fitIndexes: `
local function fitIndexes()
  for index in pairs(unfit) do
    local ended = redis.call('ZCOUNT', index, '-inf', '(' .. whole(serverTime()))
    if ended > 0 then redis.call('ZREMRANGEBYRANK', index, 0, math.min(ended, ${2 * BATCH_SIZE}) - 1) end
    local last = redis.call('ZRANGE', index, -1, -1, 'WITHSCORES')[2]
    if last == 'inf' then redis.call('PERSIST', index)
    elseif last then redis.call('PEXPIREAT', index, whole(math.max(last + 1, serverTime() + 1))) end
  end
end`,

  scoreOf: `
local function scoreOf(lifetime)
  return lifetime == '' and 'inf' or whole(serverTime() + lifetime + 1)
end`,

  addToIndexes: `
local function addToIndexes(tags, member, lifetime)
  for tag in string.gmatch(tags, '[^\\n]+') do
    redis.call('ZADD', root .. '${INDEX}' .. tag, scoreOf(lifetime), member)
    fitLater(root .. '${INDEX}' .. tag)
  end
end`,

  // A member that stays behind in an undeclared index is harmless, and is pruned in time.
  dropFromIndexes: `
local function dropFromIndexes(tags, member)
  for tag in string.gmatch(tags, '[^\\n]+') do
    local index = root .. '${INDEX}' .. tag
    if isDeclared(index) and redis.call('ZREM', index, member) == 1 then fitLater(index) end
  end
end`,

  // Redis may evict an index. A record or lease that deleteByTag could then have missed is void.
  // Gives nil if the answer lies in an index that was not declared.
  isIndexed: `
local function isIndexed(tags, member, isTrusting)
  for tag in string.gmatch(tags, '[^\\n]+') do
    local index = root .. '${INDEX}' .. tag
    if isDeclared(index) then
      if not redis.call('ZSCORE', index, member) then return false end
    elseif not isTrusting then
      return nil
    end
  end
  return true
end`,

  // Gives nothing for what is damaged.
  formatOf: `
local function formatOf(bytes)
  if type(bytes) ~= 'string' or #bytes <= ${AT.format} then return end
  local magic, format = struct.unpack('>HB', bytes)
  if magic == ${MAGIC} and (format > ${FORMAT} or #bytes >= ${AT.body}) then return format end
end`,

  tagsIn: `
local function tagsIn(bytes)
  return string.sub(bytes, ${AT.body + 1}, ${AT.body} + struct.unpack('>I4', bytes, ${AT.tagsLength + 1}))
end`,

  // Reads only the header and tags, however large the value. Also says if the format is newer.
  inspect: `
local function inspect(key)
  local header = redis.pcall('GETRANGE', key, '0', '${AT.body - 1}')
  local format = formatOf(header)
  if format ~= ${FORMAT} then return nil, format and format > ${FORMAT} end
  local expiresAt, _, keepUntil = struct.unpack('>ddd', header, ${AT.expiresAt + 1})
  local length = struct.unpack('>I4', header, ${AT.tagsLength + 1})
  return {
    key = key,
    header = header,
    version = string.sub(header, ${AT.version + 1}, ${AT.expiresAt}),
    expiresAt = expiresAt,
    keepUntil = keepUntil,
    tags = length == 0 and '' or redis.call('GETRANGE', key, ${AT.body}, ${AT.body - 1} + length),
  }
end`,

  write: `
local function write(key, bytes, lifetime)
  if lifetime == '' then redis.call('SET', key, bytes)
  else redis.call('SET', key, bytes, 'PX', lifetime) end
end`,

  // Redis frees a string at once, even for UNLINK. This gives that work as bytes of an answer.
  costOfFreeing: `
local function costOfFreeing(key)
  local length = redis.pcall('STRLEN', key)
  return type(length) == 'number' and length / 8 or 0
end`,

  // The work that a record's indexes take, likewise.
  costOfTags: `
local function costOfTags(tags)
  if tags == '' then return 0 end
  local _, breaks = string.gsub(tags, '\\n', '\\n')
  return (breaks + 1) * ${TAG_WEIGHT}
end`,

  // How many of an index's members make a batch, going by the length of the first.
  pageSizeOf: `
local function pageSizeOf(index, most)
  local first = redis.call('ZRANGE', index, 0, 0)[1] or ' '
  return math.min(most, math.max(${SMALLEST_PAGE}, math.floor(${BATCH_BYTES} / #first)))
end`,

  // All of a record that comes before its value.
  headOf: `
local function headOf(record)
  local tagsLength, keyLength = struct.unpack('>I4I4', record.header, ${AT.tagsLength + 1})
  return redis.call('GETRANGE', record.key, 0, ${AT.body - 1} + tagsLength + keyLength)
end`,

  // Whether one of another process's deadlines seems past only because the host's clock is ahead.
  // The key's own time to live, which no host's clock affects, is the judge.
  isMisjudged: `
local function isMisjudged(record, deadline)
  if deadline > now or hostTime - serverTime() <= ${SKEW_TOLERANCE} then return false end
  if string.sub(record.version, 1, #process) == process then return false end
  local left = redis.call('PTTL', record.key) - (record.keepUntil - deadline)
  if redis.call('ZSCORE', root .. '${DUE}', idIn(record.key)) then left = left - watchGrace end
  return left > ${SKEW_TOLERANCE}
end`,

  // Lists a record for the sweep, by the cache's clock rather than the server's.
  watch: `
local function watch(id, keepUntil, lifetime)
  local due = root .. '${DUE}'
  if lifetime == '' then return redis.call('ZREM', due, id) end
  redis.call('ZADD', due, keepUntil, id)
  if redis.call('PTTL', due) < tonumber(lifetime) then redis.call('PEXPIRE', due, lifetime) end
end`,

  // The era's token and count, which say where in its history a lease began.
  eraMark: `
local function eraMark() return redis.call('GETRANGE', root .. '${ERA}', 0, ${ERA_RING - 1}) end`,

  countIn: `
local function countIn(mark) return tonumber(string.sub(mark, ${ERA_TOKEN + 1})) or 0 end`,

  digestOf: `
local function digestOf(tag) return ',' .. string.sub(redis.sha1hex(tag), 1, ${ERA_DIGEST - 1}) end`,

  // Release 0.1.0 takes any change of the era for a deletion of any tag, and deletes the era to
  // say so. Either release therefore obeys the other.
  noteDeletion: `
local function noteDeletion(tag)
  local mark, era = eraMark(), root .. '${ERA}'
  if mark == '' then return end
  local count = countIn(mark)
  redis.call('SETRANGE', era, ${ERA_TOKEN}, string.format('%0${ERA_COUNT}.0f', count + 1))
  redis.call('SETRANGE', era, ${ERA_RING} + count % ${ERA_DEPTH} * ${ERA_DIGEST}, digestOf(tag))
end`,

  // The digests of the tags deleted since a mark, or nil if that has been forgotten.
  deletionsSince: `
local latestMark, ring
local function deletionsSince(mark)
  latestMark = latestMark or eraMark()
  if string.sub(mark, 1, ${ERA_TOKEN}) ~= string.sub(latestMark, 1, ${ERA_TOKEN}) then return end
  local count = countIn(latestMark) - countIn(mark)
  if count == 0 then return '' end
  if count < 0 or count > ${ERA_DEPTH} then return end
  ring = ring or string.rep(redis.call('GETRANGE', root .. '${ERA}', ${ERA_RING}, -1), 2)
  local start = countIn(mark) % ${ERA_DEPTH} * ${ERA_DIGEST}
  return string.sub(ring, start + 1, start + count * ${ERA_DIGEST})
end`,

  holdLease: `
local function holdLease(id, token, lifetime, tags)
  redis.call('SET', root .. '${LEASE}' .. id, token, 'PX', lifetime)
  redis.call('PEXPIRE', root .. '${SHARERS}' .. id, lifetime)
  addToIndexes('${ALL_LEASES}\\n' .. tags, 'l:' .. id, lifetime)
  local era = root .. '${ERA}'
  if redis.call('PTTL', era) < tonumber(lifetime) then redis.call('PEXPIRE', era, lifetime) end
end`,

  holdsLease: `
local function holdsLease(id, token, tags)
  return redis.call('GET', root .. '${LEASE}' .. id) == token
    and isIndexed('${ALL_LEASES}\\n' .. tags, 'l:' .. id)
end`,

  // Leaves a later lease alone. Says whether this one had been shared.
  endLease: `
local function endLease(id, token, tags)
  local holder = redis.call('GET', root .. '${LEASE}' .. id)
  if holder and holder ~= token then return false end
  redis.call('DEL', root .. '${LEASE}' .. id)
  dropFromIndexes('${ALL_LEASES}\\n' .. tags, 'l:' .. id)
  return redis.call('DEL', root .. '${SHARERS}' .. id) == 1
end`,
};

/** A script made of `body` and the helpers that it calls. */
export function script(body: string, preamble = ''): Script {
  let source = body;
  for (const [name, definition] of Object.entries(HELPERS).reverse()) {
    if (new RegExp(`(?<![\\w.])${name}\\(`).test(source)) source = definition + source;
  }
  source = `local root = KEYS[1]${preamble}${source}`;
  return { source, digest: createHash('sha1').update(source).digest('hex') };
}

export const FENCE = `
if serverTime() > tonumber(ARGV[1]) then return { ${LATE}, serverTime() } end`;

/** How many arguments every change starts with. */
export const HEADER = 4;

/**
 * A script for `Keyspace.change`. Its keys start with the partition's root. Its arguments start with
 * a deadline in the server's time, the channel, the sender, and a line about the node: its cache's
 * clock, its host's clock, how long it keeps a watched record past its time, whether it watches,
 * and how its process's versions start. It must answer with a list.
 */
export function changeScript(body: string): Script {
  const preamble = `
local now, hostTime, watchGrace, isWatched, process = string.match(ARGV[4], '(%S+) (%S+) (%S+) (%S*) (%S+)')
now, isWatched = tonumber(now), isWatched ~= ''`;
  return script(FENCE + body, preamble);
}
