// Caches made at module scope and shared by requests. A request is /ACTION/CACHE/KEY.
import { waitUntil } from 'cloudflare:workers';
import { coarseClock, createCache } from 'cortado';
import { cachedFetch } from 'cortado/http';
import { createCacheManager } from 'cortado/manager';
import { memoize } from 'cortado/memoize';

async function loader(key, { signal } = {}) {
  const response = await fetch(`http://origin/held/${key}`, { signal });
  if (!response.ok) throw new Error('The origin failed.');
  return response.text();
}

async function bulkLoader(keys) {
  return new Map(await Promise.all(keys.map(async (key) => [key, await loader(key)])));
}

const expired = new Set();
const caches = {
  plain: createCache({ loader }),
  kept: createCache({ loader, waitUntil }),
  deadline: createCache({ loader, loadTimeout: '1h' }),
  hasty: createCache({ loader, loadTimeout: 50, waitUntil }),
  stale: createCache({ loader, expireAfterWrite: '1h', staleIfError: '1h' }),
  bulk: createCache({ bulkLoader }),
  single: createCache({ loader, maxConcurrentLoads: 1 }),
  refreshing: createCache({ loader, refreshAfterWrite: 1, onError() {} }),
  keptRefreshing: createCache({ loader, refreshAfterWrite: 1, waitUntil }),
  managed: createCacheManager().createCache('managed', { loader }),
  memoized: { getOrLoad: memoize((key) => loader(key)) },
  expiring: createCache({ expireAfterWrite: 200, onEviction: (key) => expired.add(key) }),
  coarse: createCache({ expireAfterWrite: 200, clock: coarseClock }),
  seeded: createCache({ maximumSize: 10, jitter: 0.1, loadTimeout: '1h' }),
};
const get = cachedFetch(fetch, { maxWait: '1h' });

caches.seeded.set('lasting', 'seed').set('expiring', 'seed', '1h');
await caches.seeded.getOrLoad('loaded', () => 'seed');

const ACTIONS = {
  get: (cache, key) => cache.get(key),
  set: (cache, key) => void cache.set(key, 'set'),
  load: (cache, key) => cache.getOrLoad(key),
  loadAll: async (cache, key) => (await cache.getOrLoadAll([key])).get(key),
  loadWithSignal: (cache, key, { signal }) => cache.getOrLoad(key, { signal }),
  refresh: (cache, key) => cache.refresh(key),
  fetch: async (_cache, key) => (await get(`http://origin/held/${key}`)).text(),
  async getAndStay(cache, key) {
    cache.get(key);
    await loader(`${key}-stay`);
  },
  async outliveEntry(cache, key) {
    cache.set(key, 'set');
    for (let polls = 0; polls < 2000 && !expired.has(key); polls++) await scheduler.wait(10);
    return expired.has(key);
  },
};

/** Which requests have got as far as waiting, so that a test need not guess. */
const begun = new Set();

export default {
  async fetch(request) {
    const { pathname, search } = new URL(request.url);
    if (pathname === '/begun') return Response.json(begun.has(search));
    const [, action, cache, key] = pathname.split('/');
    try {
      const result = ACTIONS[action](caches[cache], key, request);
      await scheduler.wait(1);
      begun.add(search);
      return Response.json((await result) ?? null);
    } catch (error) {
      return Response.json({ error: error.code ?? error.message });
    }
  },
};
