// The way from a cache to Redis, outermost first:
//
//   replaying-connection.ts   makes deletions that an outage rejected, with `replayDeletes`
//   following-connection.ts   starts afresh when the application's client changes its state
//   connection.ts             reader, committer, toucher and leases act by id; invalidation, clear,
//                             scans and sweeper on many; coherence.ts says when memory is trusted
//   partition.ts              deadlines, retries and the circuit breaker, for one slot's scripts/
//   driver.ts                 the little that is needed of each client package
import type { Store } from '../store.js';
import { RedisConnection } from './connection.js';
import { FollowingConnection } from './following-connection.js';
import { type RedisStoreOptions, readOptions } from './options.js';
import { ReplayingConnection } from './replaying-connection.js';
import { Subscriber } from './subscriber.js';

/**
 * A store in Redis or Valkey, through which the caches of many processes share their entries.
 * It sends commands with your client, and opens one more connection to hear of changes.
 *
 * @example
 * manager.createCache('users', { maximumSize: 1_000, store: redisStore({ client, prefix: 'shop' }) });
 */
export function redisStore(options: RedisStoreOptions): Store {
  const settings = readOptions(options);
  const subscriber = new Subscriber(settings.driver, settings.timeout);
  return {
    isShared: true,
    isPersistent: true,
    open(name, owner) {
      const connection = new FollowingConnection(
        owner,
        settings,
        (follower) => new RedisConnection(name, follower, settings, subscriber),
      );
      if (!settings.replayDeletes) return connection;
      return new ReplayingConnection(name, connection, owner, settings.timeout);
    },
  };
}
