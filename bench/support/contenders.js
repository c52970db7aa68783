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

/**
 * Caches that take `set(key, value, { ttl })` and remove expired entries unasked. ttlcache is left
 * out: with thousands of different lifetimes, one round of it takes minutes.
 */
export const BACKGROUND_EXPIRY = {
  cortado: PLAIN.cortado,
  'lru-cache': async (size) =>
    new (await lruCache()).LRUCache({ max: size, ttl: HOUR, ttlAutopurge: true }),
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

const compute = (first) => ({ first });

/** A function that remembers `size` results, told whether its arguments are several or an object. */
export const MEMOIZED = {
  async cortado(size) {
    const { memoize } = await import('../../dist/esm/memoize/index.js');
    return memoize(compute, { maximumSize: size });
  },
  // Wrapped by hand, with the argument as the key, or the JSON of an object or of several.
  async 'lru-cache'(size, keys) {
    const cache = new (await lruCache()).LRUCache({ max: size });
    const remember = (key, result) => {
      cache.set(key, result);
      return result;
    };
    if (keys === 'string' || keys === 'integer') {
      return (first) => cache.get(first) ?? remember(first, compute(first));
    }
    return (...args) => {
      const key = JSON.stringify(keys === 'options' ? args[0] : args);
      return cache.get(key) ?? remember(key, compute(...args));
    };
  },
  // These two compare objects by identity, so an options object needs a key of its own.
  async memoizee(size, keys) {
    const { default: memoizee } = await import('memoizee');
    const normalizer = (args) => JSON.stringify(args[0]);
    const how =
      keys === 'options' ? { normalizer } : { length: keys === 'triple' ? 3 : 1, primitive: true };
    return memoizee(compute, { max: size, ...how });
  },
  async optimism(size, keys) {
    const { wrap } = await import('optimism');
    return wrap(compute, {
      max: size,
      ...(keys === 'options' && { makeCacheKey: (options) => JSON.stringify(options) }),
    });
  },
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
