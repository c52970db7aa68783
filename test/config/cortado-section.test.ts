// biome-ignore-all lint/suspicious/noTemplateCurlyInString: these are HOCON substitutions.
import { expect, test } from 'vitest';
import { readConfig } from '../../src/manager/definitions/read-config.js';
import { failureOf, read } from './helpers.js';

test.each([
  [
    'maximumSize = ${SHOP_SIZE}, evictionPolicy = lru, jitter = 0.1',
    { maximumSize: 25, evictionPolicy: 'lru', jitter: 0.1 },
  ],
  ['maximumWeight = 1.5 kB, weigher = bytes', { maximumWeight: 1_500, weigher: 'bytes' }],
  ['maximumSize = Infinity, scheduler = off', { maximumSize: Infinity, scheduler: false }],
  [
    'expireAfterWrite = 1h30m, staleIfError = 2 days',
    { expireAfterWrite: 5_400_000, staleIfError: 172_800_000 },
  ],
  [
    'loadTimeout = PT1S, expireAfterCreate = eternal',
    { loadTimeout: 1_000, expireAfterCreate: Infinity },
  ],
  [
    'staleIfError = 1h, softTimeout = 100 millis, retryAfter = 5s',
    { staleIfError: 3_600_000, softTimeout: 100, retryAfter: 5_000 },
  ],
  ['staleIfError = 1h, softTimeout = 0', { staleIfError: 3_600_000, softTimeout: 0 }],
  [
    'staleIfError = 1h, canServeStale = isOutage, refreshAfter = byAge',
    { staleIfError: 3_600_000, canServeStale: 'isOutage', refreshAfter: 'byAge' },
  ],
  ['lifetimes { creation = 1m, access = null }', { lifetimes: { creation: 60_000 } }],
  [
    'storeByValue = on, store = disk, clock = coarse',
    { storeByValue: true, store: 'disk', clock: 'coarse' },
  ],
  ['storeByValue = clone, keyType = string', { storeByValue: 'clone', keyType: 'string' }],
  [
    'readThrough = on, bulkLoader = all, maxBatchSize = 5',
    { readThrough: true, bulkLoader: 'all', maxBatchSize: 5 },
  ],
  [
    'listeners = [a, { listener = b, synchronous = on }]',
    { listeners: ['a', { listener: 'b', synchronous: true }] },
  ],
])('reads { %s }', (options, definition) => {
  const { caches, warnings } = read(`cortado.caches.c { ${options} }`);
  expect(caches.c).toStrictEqual(definition);
  expect(warnings).toEqual([]);
});

test.each([
  ['c.maximumSise = 1', 'Did you mean maximumSize?'],
  ['c.ttl = 1s', 'Use expireAfterWrite'],
  ['c.policy.maximum.size = 1', 'belongs under caffeine.jcache'],
  ['c.creation = 1s', 'lifetimes.creation'],
  ['c.lifetimes.acess = 1s', 'Did you mean access?'],
  ['a.b.maximumSize = 1', 'quote its name'],
  ['maximumSize = 1', 'Move it into a cache'],
])('warns of %s', (body, advice) => {
  expect(read(`cortado.caches { ${body} }`).warnings).toEqual([expect.stringContaining(advice)]);
});

test.each([
  ['= 5', 'cortado.caches must be a block'],
  ['.c.evictionPolicy = lur', 'Did you mean lru?'],
  ['.c.loadTimeout = 0', 'above 0'],
  ['.c.lifetimes = 5m', 'lifetimes must be a block'],
  ['.c.listeners = [{ filter = f }]', 'listener is missing'],
  ['.c { weakKeys = on, keyOf = id }', 'weakKeys excludes keyOf'],
])('refuses cortado.caches%s', (rest, cause) => {
  expect(failureOf(() => read(`cortado.caches${rest}`)).message).toContain(cause);
});

test("a cache's own settings beat both defaults, and Cortado's section beats Caffeine's", () => {
  const { caches, defaults } = read(`
    caffeine.jcache {
      default { policy.maximum.size = 1, monitoring.statistics = on }
      a {}, b.policy.maximum.size = 3, c.policy.maximum.size = 3
    }
    cortado.caches { default.maximumSize = 2, c.maximumSize = 4, d.recordStats = null }`);
  expect(defaults).toEqual({ maximumSize: 2, recordStats: true });
  expect(caches).toEqual({
    a: defaults,
    b: { maximumSize: 3, recordStats: true },
    c: { maximumSize: 4, recordStats: true },
    d: { maximumSize: 2 },
  });
});

test('JSON takes each shape that a plain object does, with the same meaning', () => {
  const named = { a: { maximumSize: null, jitter: 0.5 }, b: {}, caffeine: { jitter: 1 } };
  const defaults = { maximumSize: 5 };
  const caches = { default: defaults, ...named };
  for (const input of [caches, { caches }, { cortado: { caches } }, { defaults, caches: named }]) {
    const { warnings, origins, ...config } = read(`// Caches\n${JSON.stringify(input)}`);
    expect(config).toEqual(readConfig(input));
    expect({ warnings, origins }).toEqual({ warnings: [], origins: {} });
  }
});

test('the manager takes what was parsed as it is', () => {
  const { warnings, ...config } = read(
    'cortado.caches { default.maximumSize = 1, c { maximumSize = null, loader = L } }',
  );
  expect(readConfig(config)).toEqual(config);
  expect(readConfig(JSON.parse(JSON.stringify(config))).caches).toEqual({ c: { loader: 'L' } });
  expect(warnings).toEqual([]);
});
