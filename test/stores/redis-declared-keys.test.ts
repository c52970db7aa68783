// Redis forbids a script to touch a key that it was not given, but only a moving slot shows it.
// Here every command in every script is checked, and Redis itself says which arguments are keys.
import { createHash } from 'node:crypto';
import { Redis } from 'ioredis';
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest';
import * as bulk from '../../src/stores/redis/scripts/bulk.js';
import * as leases from '../../src/stores/redis/scripts/leases.js';
import * as records from '../../src/stores/redis/scripts/records.js';
import * as upkeep from '../../src/stores/redis/scripts/upkeep.js';
import { conformance } from './conformance/index.js';
import { entryOf, eventually, HOUR, range } from './fixture.js';
import { HOST, hasRedis, type RedisServer, startRedis } from './redis-servers.js';
import { redisSite } from './redis-site.js';

const CHECKER = `
local real, given = redis, {}
for _, key in ipairs(KEYS) do given[key] = true end
local function checked(call)
  return function(command, ...)
    for _, key in ipairs(real.pcall('COMMAND', 'GETKEYS', command, ...)) do
      if not given[key] then real.call('SADD', 'undeclared', command .. ' ' .. key) end
    end
    return call(command, ...)
  end
end
local redis = { call = checked(real.call), pcall = checked(real.pcall), sha1hex = real.sha1hex }
`;

describe.skipIf(!hasRedis)('every key that a script touches is declared', () => {
  const scripts = Object.entries({ ...bulk, ...leases, ...records, ...upkeep }).filter(
    ([, each]) => each.digest,
  );
  const unused = new Map(scripts.map(([name, { digest }]) => [digest, name]));
  let server: RedisServer;
  let client: Redis;

  beforeAll(async () => {
    server = await startRedis();
    client = new Redis({ host: HOST, port: server.port });
    const checkedDigests = new Map<string, string>();
    for (const [, { source, digest }] of scripts) {
      checkedDigests.set(
        digest,
        createHash('sha1')
          .update(CHECKER + source)
          .digest('hex'),
      );
      await client.script('LOAD', CHECKER + source);
    }
    const evalsha = client.evalshaBuffer.bind(client);
    client.evalshaBuffer = ([digest, ...rest]) => {
      unused.delete(digest);
      if (!checkedDigests.has(digest)) throw new Error('This test does not know a script');
      return evalsha([checkedDigests.get(digest), ...rest]);
    };
  });
  afterEach(async () => expect(await client.spop('undeclared', 5)).toEqual([]));
  afterAll(async () => {
    client.disconnect();
    await server.stop();
  });

  test('the checker sees an undeclared key', async () => {
    await client.eval(`${CHECKER} redis.call('UNLINK', KEYS[1], 'other')`, 1, 'given');
    expect(await client.spop('undeclared', 5)).toEqual(['UNLINK other']);
  });

  conformance(() => redisSite(client));

  test('by nodes that have yet to learn the tags of a record', async () => {
    const site = redisSite(client);
    const write = () => site.open().set('a', 1, { tags: ['t', 'u'] });
    const version = await write();
    const entry = entryOf('a', 2, { tags: ['v'] });
    expect(await site.open().get('a')).toBe(1);
    expect((await site.open().connection.lease('a', null, [])).status).toBe('changed');
    await site.open().connection.touch([{ ...entry, id: 'a', version }]);
    expect((await site.open().commit({ id: 'a', entry, ifVersion: version })).status).toBe(
      'applied',
    );
    await site.open().commit({ id: 'a', entry: undefined });
    expect(await client.keys(`${site.root}:*[tuv]"`)).toEqual([]);
  });

  test('by leases that are renewed and shared', async () => {
    const site = redisSite(client, { leaseTime: 600 });
    const [holder, sharer] = [site.open(), site.open()];
    const first = await holder.lease('a', null, ['t']);
    const shared = await sharer.connection.lease('a', null, ['u'], { share: true });
    await eventually(() => expect([...unused.values()]).not.toContain('RENEW'));
    await first.release();
    await sharer.commit({ id: 'a', entry: entryOf('a', 1, { tags: ['u', 'v'] }), ...shared });
    await holder.setAll(range(300), { tags: ['t'] });
    expect(await holder.connection.expireByTag?.('t', HOUR)).toBe(300);
  });

  test('and the tests above run every script but those of a Cluster alone', async () => {
    const clusterOnly = { IS_INDEXED: ['index'], COMPARE_LAYOUTS: ['root', 'root:partitions'] };
    expect([...unused.values()].sort()).toEqual(Object.keys(clusterOnly).sort());
    for (const [digest, name] of unused) {
      await client.evalshaBuffer([digest, clusterOnly[name].length, ...clusterOnly[name], 8, 9]);
    }
  });
});
