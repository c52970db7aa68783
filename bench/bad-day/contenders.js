// One node of each cache, with the settings that its documentation and source offer for a bad day.
import { once } from 'node:events';
import KeyvRedis, { createClient } from '@keyv/redis';
import { RedisMessageProvider } from '@qified/redis';
import { BentoCache, bentostore } from 'bentocache';
import { memoryDriver } from 'bentocache/drivers/memory';
import { redisBusDriver, redisDriver } from 'bentocache/drivers/redis';
import { Cacheable, createKeyv } from 'cacheable';
import { Redis } from 'ioredis';
import { createCacheManager } from '../../dist/esm/manager/index.js';
import { redisStore } from '../../dist/esm/redis.js';
import { HOST } from '../stores/server.js';
import { GRACE, KEYS, RECONNECT_AFTER, RETRY_AFTER, SOFT_TIMEOUT, TTL } from './day.js';

const SIZE = 10 * KEYS;
/** bentocache's back-off counts from the entry's deadline, so only one that spans the outage helps. */
const LONG_BACK_OFF = 5_000;

const ignore = () => {};
const connectionTo = (port) => ({ host: HOST, port, retryStrategy: () => RECONNECT_AFTER });

/** Without a queue a command fails at once, which leaves a circuit breaker nothing to save. */
async function connect(port) {
  const client = new Redis({ ...connectionTo(port), enableOfflineQueue: false });
  client.on('error', ignore);
  await once(client, 'ready');
  return client;
}

async function cortado(port, softTimeout, retryAfter = RETRY_AFTER) {
  const cache = createCacheManager({ onError: ignore }).createCache('day', {
    store: redisStore({ client: await connect(port) }),
    maximumSize: SIZE,
    expireAfterWrite: TTL,
    staleIfError: GRACE,
    softTimeout,
    retryAfter,
  });
  return {
    getOrLoad: (key, loader) => cache.getOrLoad(key, loader),
    get: (key) => cache.get(key),
    set: (key, value, ttl) => cache.set(key, value, ttl),
  };
}

async function bentocache(port, timeout, graceBackoff = RETRY_AFTER) {
  const store = bentostore()
    .useL1Layer(memoryDriver({ maxItems: SIZE }))
    .useL2Layer(redisDriver({ connection: await connect(port) }))
    .useBus(redisBusDriver({ connection: connectionTo(port) }));
  const cache = new BentoCache({
    default: 'day',
    stores: { day: store },
    ttl: TTL,
    grace: GRACE,
    graceBackoff,
    timeout,
    suppressL2Errors: true,
  });
  return {
    getOrLoad: (key, factory) => cache.getOrSet({ key, factory }),
    get: (key) => cache.get({ key }),
    set: (key, value, ttl) => cache.set({ key, value, ttl }),
  };
}

/** It has no stale values, soft timeout or back-off. `cacheErrors` would serve errors as values. */
async function cacheable(port) {
  const url = `redis://${HOST}:${port}`;
  const qified = new RedisMessageProvider({ uri: url });
  // It has no options for these clients, which would end the process or queue until Redis is back.
  for (const own of [qified.pub, qified.sub]) own.on('error', ignore);
  qified.pub.options.disableOfflineQueue = true;
  // The set-up that its manual advises, but for a client that reconnects by itself.
  const socket = { reconnectStrategy: () => RECONNECT_AFTER };
  const client = createClient({ url, socket, disableOfflineQueue: true }).on('error', ignore);
  const secondary = new KeyvRedis(await client.connect(), { throwOnConnectError: false });
  const cache = new Cacheable({
    primary: createKeyv({ lruSize: SIZE, useClone: false }),
    secondary,
    nonBlocking: true,
    sync: { qified },
    ttl: TTL,
  });
  cache.on('error', ignore);
  return {
    // Otherwise a failure comes back as `undefined`.
    getOrLoad: (key, loader) => cache.getOrSet(key, loader, { throwErrors: 'function' }),
    get: (key) => cache.get(key),
    set: (key, value, ttl) => cache.set(key, value, ttl),
  };
}

/** "SWR" is stale-while-revalidate: no caller waits for a reload. It is bentocache's default. */
export const CONTENDERS = {
  cortado: (port) => cortado(port, SOFT_TIMEOUT),
  bentocache: (port) => bentocache(port, SOFT_TIMEOUT),
  cacheable,
  'cortado, long back-off': (port) => cortado(port, SOFT_TIMEOUT, LONG_BACK_OFF),
  'bentocache, long back-off': (port) => bentocache(port, SOFT_TIMEOUT, LONG_BACK_OFF),
  'cortado, SWR': (port) => cortado(port, 0),
  'bentocache, SWR': (port) => bentocache(port, 0),
};
