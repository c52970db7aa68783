// Each contender is imported only in the process that measures it.

const cortado = () => import('../../dist/esm/index.js');
const lruCache = () => import('lru-cache');
const ttlCache = () => import('@isaacs/ttlcache');

const HOUR = 3_600_000;

/** A cache of `size` entries with default options, by contender. */
export const PLAIN = {
  cortado: async (size) => (await cortado()).createCache({ maximumSize: size }),
  'lru-cache': async (size) => new (await lruCache()).LRUCache({ max: size }),
  mnemonist: async (size) => new (await import('mnemonist')).LRUMap(size),
  'lru.min': async (size) => (await import('lru.min')).createLRU({ max: size }),
  // It keeps two generations of `maxSize`, so it holds up to twice what the others do.
  'quick-lru': async (size) => new (await import('quick-lru')).default({ maxSize: size }),
  sieve: async (size) => new (await import('@neophi/sieve-cache')).SieveCache(size),
  transitory: async (size) => {
    const cache = (await import('transitory')).newCache().maxSize(size).build();
    return { get: (key) => cache.getIfPresent(key) ?? undefined, set: cache.set.bind(cache) };
  },
  // It never evicts.
  Map: async () => new Map(),
};

export const EXACT_EXPIRY = {
  cortado: async (size) =>
    (await cortado()).createCache({ maximumSize: size, expireAfterWrite: HOUR }),
  'lru-cache': async (size) =>
    new (await lruCache()).LRUCache({ max: size, ttl: HOUR, ttlResolution: 0 }),
  ttlcache: async (size) =>
    new (await ttlCache()).TTLCache({ max: size, ttl: HOUR, checkAgeOnGet: true }),
};

export const COARSE_EXPIRY = {
  cortado: async (size) => {
    const { createCache, coarseClock } = await cortado();
    return createCache({ maximumSize: size, expireAfterWrite: HOUR, clock: coarseClock });
  },
  'lru-cache': async (size) => new (await lruCache()).LRUCache({ max: size, ttl: HOUR }),
};

/** Caches that take `set(key, value, { ttl })` and remove expired entries unasked. */
export const BACKGROUND_EXPIRY = {
  cortado: PLAIN.cortado,
  'lru-cache': async (size) =>
    new (await lruCache()).LRUCache({ max: size, ttl: HOUR, ttlAutopurge: true }),
  ttlcache: async (size) => new (await ttlCache()).TTLCache({ max: size, ttl: HOUR }),
};

const load = async (key) => key;

/** A function from key to the promise of its value. */
export const LOADING = {
  cortado: async (size) => {
    const cache = (await cortado()).createCache({ maximumSize: size, loader: load });
    return (key) => cache.getOrLoad(key);
  },
  'lru-cache': async (size) => {
    const cache = new (await lruCache()).LRUCache({ max: size, fetchMethod: load });
    return (key) => cache.fetch(key);
  },
};

const managed = (options) => async (size) => {
  const { createCacheManager } = await import('../../dist/esm/manager/index.js');
  return createCacheManager().createCache('bench', { maximumSize: size, ...options });
};

/** Caches whose `get` is awaited. */
export const AWAITED = {
  core: PLAIN.cortado,
  managed: managed({}),
  'managed, with statistics': managed({ recordStats: true }),
  'managed, read-through': managed({ readThrough: true, loader: load }),
};

const weigh = () => 3;
const ignore = () => {};

/** Five caches that differ as those of one program do. */
export const FIVE = {
  cortado: async (size) => {
    const { createCache, coarseClock } = await cortado();
    return [
      { maximumSize: size },
      { maximumSize: size, evictionPolicy: 'lru', recordStats: true },
      { maximumWeight: size * weigh(), weigher: weigh },
      { maximumSize: size, expireAfterWrite: HOUR, clock: coarseClock },
      { maximumSize: size, onRemoval: ignore },
    ].map((options) => createCache(options));
  },
  'lru-cache': async (size) => {
    const { LRUCache } = await lruCache();
    return [
      { max: size },
      { max: size },
      { maxSize: size * weigh(), sizeCalculation: weigh },
      { max: size, ttl: HOUR },
      { max: size, dispose: ignore },
    ].map((options) => new LRUCache(options));
  },
};
