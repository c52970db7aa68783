// Two-tier caches behind one interface, each with its own client and its default serialisation.
import KeyvRedis from '@keyv/redis';
import { RedisMessageProvider } from '@qified/redis';
import { BentoCache, bentostore } from 'bentocache';
import { memoryDriver } from 'bentocache/drivers/memory';
import { redisBusDriver, redisDriver } from 'bentocache/drivers/redis';
import { Cacheable, createKeyv } from 'cacheable';
import { Redis } from 'ioredis';
import { createCacheManager } from '../../dist/esm/manager/index.js';
import { redisStore } from '../../dist/esm/redis.js';
import { HOST } from './server.js';

const TTL = 3_600_000;

function cortado({ port, prefix, size }) {
  const store = redisStore({ client: new Redis({ host: HOST, port }), prefix });
  const options = { store, maximumSize: size, expireAfterWrite: TTL };
  const cache = createCacheManager().createCache('bench', options);
  return {
    get: (key) => cache.get(key),
    getMany: async (keys) => [...(await cache.getAll(keys)).values()],
    set: (key, value) => cache.set(key, value),
    getOrLoad: (key, loader) => cache.getOrLoad(key, loader),
  };
}

function bentocache({ port, prefix, size, isLoading = false }, hasBus) {
  const connection = { host: HOST, port };
  const store = bentostore()
    // By reference, as the others keep values, and faster than its default.
    // Its concurrent loads throw with this setting, so loads keep the default.
    .useL1Layer(memoryDriver({ maxItems: size, serialize: isLoading }))
    .useL2Layer(redisDriver({ connection }));
  // biome-ignore lint/correctness/useHookAtTopLevel: it is no React hook.
  if (hasBus) store.useBus(redisBusDriver({ connection }));
  const cache = new BentoCache({ default: prefix, prefix, ttl: TTL, stores: { [prefix]: store } });
  return {
    get: (key) => cache.get({ key }),
    // It has no bulk read.
    getMany: (keys) => Promise.all(keys.map((key) => cache.get({ key }))),
    set: (key, value) => cache.set({ key, value }),
    getOrLoad: (key, factory) => cache.getOrSet({ key, factory }),
  };
}

function cacheable({ port, prefix, size }, hasSync) {
  const uri = `redis://${HOST}:${port}`;
  const cache = new Cacheable({
    primary: createKeyv({ lruSize: size, useClone: false }),
    secondary: new KeyvRedis(uri),
    namespace: prefix,
    ttl: TTL,
    ...(hasSync && { sync: { qified: new RedisMessageProvider({ uri }) } }),
  });
  return {
    get: (key) => cache.get(key),
    getMany: (keys) => cache.getMany(keys),
    set: (key, value) => cache.set(key, value),
    getOrLoad: (key, loader) => cache.getOrSet(key, loader),
  };
}

/** A "bare" one tells other nodes nothing of its writes, so their memory goes stale. */
export const CONTENDERS = {
  cortado,
  bentocache: (site) => bentocache(site, true),
  cacheable: (site) => cacheable(site, true),
  'bare bentocache': (site) => bentocache(site, false),
  'bare cacheable': (site) => cacheable(site, false),
};
