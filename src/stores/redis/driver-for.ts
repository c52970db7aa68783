import { mustBe } from '../../support/wording.js';
import type { Driver } from './driver.js';
import type { IoRedis } from './ioredis.js';
import { ioredisDriver } from './ioredis-driver.js';
import type { Client, Cluster, Pool, Sentinel } from './node-redis.js';
import { clusterDriver } from './node-redis-cluster.js';
import { clientDriver } from './node-redis-driver.js';
import { poolDriver, sentinelDriver } from './node-redis-pools.js';

/** Tells the kinds of client apart by their methods, since none of their packages is imported. */
export function driverFor(client: unknown): Driver {
  const has = (...methods: string[]) =>
    methods.every((name) => typeof (client as Record<string, unknown>)?.[name] === 'function');
  if (has('duplicate', 'evalshaBuffer')) return ioredisDriver(client as IoRedis);
  if (has('withTypeMapping')) {
    if (has('getSentinelNode', '_execute')) return sentinelDriver(client as Sentinel);
    if (has('nodeClient')) return clusterDriver(client as Cluster);
    if (has('execute')) return poolDriver(client as Pool);
    if (has('duplicate')) return clientDriver(client as Client);
    if (has('release')) {
      throw new TypeError(
        'client is a connection on loan from a Sentinel client, and a store needs one for longer. ' +
          'Pass the Sentinel client itself.',
      );
    }
  }
  const expected = 'a client or Cluster of ioredis, iovalkey, or redis 5 or later';
  throw new TypeError(mustBe('client', expected, client));
}
