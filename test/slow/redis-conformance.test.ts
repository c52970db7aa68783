// The store's contract, through the clients that the quick suite does not put through it.
import { afterAll, beforeAll, beforeEach, describe } from 'vitest';
import { connect, IOREDIS, NODE_REDIS } from '../stores/clients.js';
import { conformance } from '../stores/conformance/index.js';
import {
  hasRedis,
  type RedisCluster,
  type RedisSentinelSet,
  startCluster,
  startSentinelSet,
} from '../stores/redis-servers.js';
import { redisSite } from '../stores/redis-site.js';

describe.skipIf(!hasRedis)('on Redis', () => {
  let cluster: RedisCluster;
  let set: RedisSentinelSet;
  beforeAll(async () => {
    [cluster, set] = await Promise.all([startCluster(), startSentinelSet({ downAfter: 600_000 })]);
  }, 60_000);
  afterAll(() => Promise.all([cluster.stop(), set.stop()]));

  const [ioredis5, redis5, redis6] = [
    IOREDIS['ioredis 5'],
    NODE_REDIS['redis 5'],
    NODE_REDIS['redis 6'],
  ];
  describe.each([
    ['ioredis 5', () => ioredis5.single(set.servers[0].port)],
    ['a Cluster of ioredis 5', () => ioredis5.cluster(cluster.ports)],
    ['redis 5', () => redis5.single(set.servers[0].port)],
    ['a Cluster of redis 5', () => redis5.cluster(cluster.ports)],
    ['a pool of redis 5', () => redis5.pool(set.servers[0].port)],
    ['a pool of redis 6', () => redis6.pool(set.servers[0].port, { keyPrefix: 'app:' })],
    ['Sentinel and redis 5', () => redis5.sentinel(set)],
    ['Sentinel and redis 6', () => redis6.sentinel(set, { keyPrefix: 'app:' })],
  ])('with %s', (_, make) => {
    let client: ReturnType<typeof make>;
    beforeEach(async () => {
      client = await connect(make());
    });
    conformance(() => redisSite(client));
  });
});
