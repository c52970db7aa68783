// The words that traces use for what was done to a key: HTTP's methods, the commands of Redis and
// memcached, and the plain verbs of block traces and application logs.

export type Operation = 'read' | 'write' | 'delete' | 'other';

/** Redis's commands that fetch from the key in their first argument. */
export const REDIS_READS = words(`
  get getex getdel getrange getbit substr hget hgetall hgetex hmget hkeys hvals hlen hexists lrange
  lindex llen smembers sismember smismember srandmember scard zrange zrevrange zrangebyscore
  zrevrangebyscore zrangebylex zrevrangebylex zscore zmscore zrank zrevrank zcard zcount xrange
  xrevrange json.get`);

const WORDS: Record<Operation, string[]> = {
  read: [
    ...REDIS_READS,
    ...words('head gets gat gats mget get_lease read r lookup fetch load select getorload'),
  ],
  write: words(`
    post put patch set add replace cas append prepend incr decr set_lease write w insert update
    upsert store save create setex psetex setnx getset mset msetnx incrby decrby hset hmset hsetnx
    hdel hincrby lpush rpush lpop rpop ltrim sadd srem zadd zrem zincrby xadd json.set`),
  delete: words('delete del unlink remove invalidate purge'),
  other: words('options connect trace touch expire pexpire ttl pttl exists ping scan'),
};

const OPERATIONS = new Map(
  Object.entries(WORDS).flatMap(([operation, names]) =>
    names.map((name) => [name, operation as Operation]),
  ),
);

/** What may stand beside the verb, as in `cache_set` and `GetItem`. */
const SUBJECT = /^cache[\W_]?|[\W_]?(?:item|object)$/g;

/** `undefined` for a word that is not known. */
export function operationOf(word: string): Operation | undefined {
  const name = word.toLowerCase();
  return OPERATIONS.get(name) ?? OPERATIONS.get(name.replace(SUBJECT, ''));
}

function words(text: string): string[] {
  return text.trim().split(/\s+/);
}
