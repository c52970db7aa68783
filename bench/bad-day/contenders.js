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

const ignore = () => {};
const connectionTo = (port) => ({ host: HOST, port, retryStrategy: () => RECONNECT_AFTER });

async function connect(options) {
  const client = new Redis(options).on('error', ignore);
  await once(client, 'ready');
  return client;
}

async function cortado(port, softTimeout) {
  const cache = createCacheManager({ onError: ignore }).createCache('day', {
    store: redisStore({ client: await connect(connectionTo(port)) }),
    maximumSize: SIZE,
    expireAfterWrite: TTL,
    staleIfError: GRACE,
    softTimeout,
    retryAfter: RETRY_AFTER,
  });
  return {
    getOrLoad: (key, loader) => cache.getOrLoad(key, loader),
    get: (key) => cache.get(key),
    set: (key, value, ttl) => cache.set(key, value, ttl),
  };
}

async function bentocache(port, timeout, graceBackoff = RETRY_AFTER) {
  // Without a queue a command fails at once, which also leaves its circuit breaker nothing to save.
  const client = await connect({ ...connectionTo(port), enableOfflineQueue: false });
  const store = bentostore()
    .useL1Layer(memoryDriver({ maxItems: SIZE }))
    .useL2Layer(redisDriver({ connection: client }))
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
  // Its back-off counts from the entry's deadline, not from the failure. This one spans the outage.
  'bentocache, long back-off': (port) => bentocache(port, SOFT_TIMEOUT, 5_000),
  'cortado, SWR': (port) => cortado(port, 0),
  'bentocache, SWR': (port) => bentocache(port, 0),
};
