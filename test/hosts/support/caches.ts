import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { Redis } from 'ioredis';
import { afterAll, afterEach, beforeAll } from 'vitest';
import { HOST, hasRedis, startRedis } from '../../stores/redis-servers.js';
import { PATIENT } from '../../stores/redis-site.js';
import { setUpApp } from './app.js';

export const KINDS = ['core', 'named', 'disk', ...(hasRedis ? ['redis'] : [])];

/** A Redis server for one test file. The client is there once the tests run. */
export function setUpRedis() {
  const redis = { client: undefined, server: undefined };
  beforeAll(async () => {
    if (!hasRedis) return;
    redis.server = await startRedis();
    redis.client = new Redis(redis.server.port, HOST);
  });
  afterAll(async () => {
    redis.client?.disconnect();
    await redis.server?.stop();
  });
  return redis;
}

/** The packed package's exports as `cortado`, and its caches of each kind, closed after each test. */
export function setUpCaches() {
  const app = setUpApp('adapters');
  const redis = setUpRedis();
  const cortado = {};
  const opened = [];
  beforeAll(async () => {
    Object.assign(cortado, await import(join(app.folder, 'packed.js')));
  });
  afterEach(() => Promise.all(opened.splice(0).map((cache) => cache.close())));

  /** Caches with the same `site` are nodes on one store. */
  function open(kind, options = {}, site = randomUUID()) {
    const store = {
      disk: () => cortado.diskStore({ path: join(app.folder, 'disk', site) }),
      redis: () => cortado.redisStore({ client: redis.client, prefix: site, ...PATIENT }),
    }[kind]?.();
    const cache =
      kind === 'core'
        ? cortado.createCache(options)
        : cortado.createCacheManager().createCache('test', { ...options, store });
    opened.push(cache);
    return cache;
  }
  return { app, cortado, open };
}

/** The whole minutes that each entry has left, by key. */
export async function minutesLeft(cache) {
  const minutes = {};
  for await (const [key] of cache) {
    minutes[key] = Math.round((await cache.getEntry(key)).expiresAfter / 60_000);
  }
  return minutes;
}
