import { randomUUID } from 'node:crypto';
import { encodeId } from '../../src/stores/ids.js';
import { driverFor } from '../../src/stores/redis/driver-for.js';
import {
  type RedisClient,
  type RedisStoreOptions,
  redisStore,
} from '../../src/stores/redis/index.js';
import { Layout, RECORD } from '../../src/stores/redis/layout.js';
import type { StoreId } from '../../src/stores/store.js';
import { TestCache } from './fixture.js';

/** Only the tests of faults should ever meet a deadline, however busy the machine is. */
export const PATIENT = { timeout: '30s', maximumStaleness: '1h', leaseTime: '1h' } as const;

export function redisSite(client: RedisClient, defaults: Partial<RedisStoreOptions> = {}) {
  const prefix = randomUUID();
  const driver = driverFor(client);
  const layout = new Layout(prefix, 'test', driver);
  const settings = { client, prefix, ...PATIENT, ...defaults };
  return {
    prefix,
    root: layout.roots[0],
    channel: layout.channel,
    open: (name = 'test', options: Partial<RedisStoreOptions> = {}) =>
      new TestCache(redisStore({ ...settings, ...options }), name),
    async rewrite(id: StoreId, change: (bytes: Buffer) => Buffer): Promise<void> {
      const key = layout.roots[layout.partitionOf(encodeId(id))] + RECORD + encodeId(id);
      const bytes = await driver.evaluate('eval', `return redis.call('GET', KEYS[1])`, [key], []);
      await driver.evaluate(
        'eval',
        `redis.call('SET', KEYS[1], ARGV[1])`,
        [key],
        [change(bytes as Buffer)],
      );
    },
  };
}
