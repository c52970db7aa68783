// What a store opens for itself must not hold a process whose own client has ended.
import { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { runProgram } from '../stores/programs.js';
import {
  HOST,
  hasRedis,
  type RedisCluster,
  type RedisSentinelSet,
  startCluster,
  startSentinelSet,
} from '../stores/redis-servers.js';
import { PATIENT } from '../stores/redis-site.js';

const IOREDIS = [
  'new library.Redis({ ...server, lazyConnect: true })',
  'new library.Cluster(seeds, { lazyConnect: true })',
  'new library.Redis({ name, sentinels, failoverDetector: true })',
];
const NODE_REDIS = [
  'await library.createClientPool({ socket: server }).connect()',
  'await library.createSentinel({ name, sentinelRootNodes: sentinels }).connect()',
  'await library.createCluster({ rootNodes: seeds.map((socket) => ({ socket })) }).connect()',
];
// After `quit`, `ioredis` 5 keeps its own failover detector's connections, with or without a store.
const CASES = [
  ...['ioredis', 'ioredis-5', 'iovalkey'].flatMap((name) =>
    IOREDIS.map((make) => [name, make, make.includes('failoverDetector') ? 'disconnect' : 'quit']),
  ),
  ...['redis', 'redis-5'].flatMap((name) => NODE_REDIS.map((make) => [name, make, 'close'])),
];

describe.skipIf(!hasRedis)('a process ends with its client, though its caches are open', () => {
  let cluster: RedisCluster;
  let set: RedisSentinelSet;
  beforeAll(async () => {
    [cluster, set] = await Promise.all([startCluster(), startSentinelSet({ downAfter: 600_000 })]);
  }, 60_000);
  afterAll(() => Promise.all([cluster.stop(), set.stop()]));

  test.each(CASES)('%s: %s', { timeout: 60_000 }, async (library, make, end) => {
    const addresses = (ports: number[]) =>
      JSON.stringify(ports.map((port) => ({ host: HOST, port })));
    // More stores than an emitter takes listeners without a warning.
    const output = await runProgram(`
      import * as library from '${pathToFileURL(createRequire(import.meta.url).resolve(library))}';
      process.on('warning', (warning) => console.log(warning.message));
      const [server] = ${addresses([set.servers[0].port])}, seeds = ${addresses(cluster.ports)};
      const name = '${set.name}', sentinels = ${addresses(set.ports)};
      const client = ${make};
      const caches = Array.from({ length: 12 }, () => open(redisStore({ client, ...${JSON.stringify(PATIENT)} })));
      const results = await Promise.all(caches.map((cache) => set(cache, 'a', 1)));
      console.log(...new Set(results.map(({ status }) => status)), caches[0].isCoherent());
      await client.${end}();`);
    expect(output).toBe('applied true');
  });
});
