import { mustBe } from '../../support/wording.js';
import type { Driver } from './driver.js';
import { type IoRedis, ioredisDriver } from './ioredis-driver.js';
import { type NodeRedis, nodeRedisDriver } from './node-redis-driver.js';

export function driverFor(client: unknown): Driver {
  const has = (method: string) =>
    typeof (client as Record<string, unknown> | undefined)?.[method] === 'function';
  if (has('duplicate') && has('evalshaBuffer')) return ioredisDriver(client as IoRedis);
  // A Sentinel client of `redis` looks much the same, but takes its commands differently.
  if (has('duplicate') && has('withTypeMapping') && !has('getSentinelNode')) {
    return nodeRedisDriver(client as NodeRedis);
  }
  const expected = 'a client or Cluster of ioredis, iovalkey, or redis 5 or later';
  throw new TypeError(mustBe('client', expected, client));
}
