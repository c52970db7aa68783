import { describe, expect, test } from 'vitest';
import {
  CacheClosedError,
  CapacityError,
  CortadoError,
  createCache,
  LoadCycleError,
  LoadTimeoutError,
  MAXIMUM_ENTRIES,
} from '../../src/index.js';
import { fixture } from '../support/fixture.js';

const one = () => 1;

test.each<[unknown, ErrorConstructor, RegExp]>([
  [{ maximumSise: 5 }, TypeError, /"maximumSise" \(set to 5\)\. Did you mean maximumSize\?/],
  [{ ONREMOVAL: one }, TypeError, /Did you mean onRemoval\?/],
  [{ colour: 1 }, TypeError, /no option "colour".*Use one of: maximumSize, /],
  [{ max: 5 }, TypeError, /Use maximumSize in place of max/],
  [{ ttl: 5 }, TypeError, /Use expireAfterWrite/],
  [{ softValues: true }, TypeError, /no equivalent in JavaScript.*estimateBytes.*weakValues/],
  [null, TypeError, /options of createCache must be a plain object, but got null/],
  [100, TypeError, /must be a plain object, but got 100/],
  ['maximumSize=5', TypeError, /must be a plain object, but got "maximumSize=5"/],
  [{ store: {} }, TypeError, /A named cache has it: use createCacheManager\(\)/],
  [{ writer: {} }, TypeError, /createCache\(name, \{ writer \}\) from cortado\/manager/],
  [{ maximumSize: -1 }, RangeError, /maximumSize must be a whole number from 0 up.* got -1/],
  [{ maximumSize: 1.5 }, RangeError, /maximumSize .* got 1\.5/],
  [{ maximumSize: Number.NaN }, RangeError, /maximumSize .* got NaN/],
  [{ maximumSize: '10' }, TypeError, /maximumSize .* got "10"/],
  [{ maximumSize: null }, TypeError, /maximumSize .* got null/],
  [{ maximumWeight: 10 }, TypeError, /maximumWeight needs weigher\. Add one/],
  [{ weigher: one }, TypeError, /weigher needs maximumWeight/],
  [
    { maximumSize: 0, maximumWeight: 0, weigher: one },
    TypeError,
    /excludes maximumWeight\. Choose/,
  ],
  [{ initialCapacity: MAXIMUM_ENTRIES + 1 }, RangeError, /initialCapacity .* most entries/],
  [{ evictionPolicy: 'LRU' }, RangeError, /evictionPolicy .* got "LRU"\. Did you mean lru\?/],
  [{ evictionPolicy: 'tinylfu' }, RangeError, /Use one of: adaptive, lru, lfu, fifo/],
  [{ expireAfterWrite: '600' }, RangeError, /expireAfterWrite .* with units .* got "600"/],
  [{ expireAfterAccess: -1 }, RangeError, /expireAfterAccess .* got -1/],
  [{ expireAfterCreate: new Date(0) }, TypeError, /expireAfterCreate .* got a date/i],
  [{ refreshAfterWrite: Number.NaN }, RangeError, /refreshAfterWrite .* got NaN/],
  [{ staleIfError: true }, TypeError, /staleIfError .* got true/],
  [{ expiry: '5m' }, TypeError, /expiry must be a function or an object .* got "5m"/],
  [{ expiry: {} }, TypeError, /expiry\.afterCreate must be a function/],
  [{ expiry: { afterCreate: one, afterReed: one } }, TypeError, /Did you mean afterRead\?/],
  [{ expiry: one, expireAfterWrite: 0 }, TypeError, /expiry excludes expireAfterWrite\. Return/],
  [{ jitter: 10 }, RangeError, /jitter must be a fraction from 0 to 1, but got 10/],
  [{ loader: Promise.resolve() }, TypeError, /loader must be a function, but got a promise/],
  [{ maxBatchSize: 5 }, TypeError, /maxBatchSize needs bulkLoader/],
  [{ maxBatchSize: 0, bulkLoader: one }, RangeError, /maxBatchSize .* from 1 up/],
  [{ maxConcurrentLoads: 0 }, RangeError, /maxConcurrentLoads .* from 1 up/],
  [{ loadTimeout: '0s' }, RangeError, /loadTimeout must be above 0, or Infinity/],
  [{ weakKeys: true, keyOf: one }, TypeError, /weakKeys excludes keyOf/],
  [{ recordStats: 'yes' }, TypeError, /recordStats must be true or false, but got "yes"/],
  [{ clock: Date.now }, TypeError, /clock must be an object with a now\(\) method/],
  [{ clock: { now: () => 1n } }, TypeError, /clock\.now\(\) must be milliseconds, but got 1n/],
])('bad options %j are refused in words (%#)', (options, kind, wording) => {
  const create = () => createCache(options as never);
  expect(create).toThrow(kind);
  expect(create).toThrow(wording);
});

test('undefined and false stand for an option left out', () => {
  const cache = createCache({ maximumSize: undefined, weakKeys: false, keyOf: String });
  expect([cache.set(1, 'a').get('1'), cache.policy.eviction.maximum]).toEqual(['a', Infinity]);
});

test('options are read once, at creation', () => {
  const options = { maximumSize: 2 };
  const cache = createCache(options);
  options.maximumSize = 0;
  expect(cache.set(1, 1).size).toBe(1);
});

test('initialCapacity sizes storage at once, but never past the bound', () => {
  expect(fixture({ initialCapacity: 1000 }).capacity()).toBe(1000);
  expect(fixture({ initialCapacity: 1000, maximumSize: 10 }).capacity()).toBeLessThan(20);
});

describe('a bad argument is refused and changes nothing', () => {
  test.each<[string, unknown[], RegExp]>([
    ['set', [1, 'b', { ttl: -1 }], /ttl .* got -1/],
    ['set', [1, undefined, '5'], /ttl .* got "5"/],
    ['set', [1, 'b', { tll: 5 }], /Did you mean ttl\?/],
    ['set', [1, 'b', null], /must be a plain object, but got null/],
    ['set', [1, 'b', { tags: 'tag' }], /tags must be an array of strings/],
    ['set', [1, 'b', { tags: [7] }], /tag must be a string, but got 7/],
    ['get', [1, { maxAge: '5' }], /maxAge .* got "5"/],
    ['getAll', ['abc'], /keys must be an array or other iterable/],
    ['setAll', [[[1, 'b'], 'cd']], /\[key, value\] pair, but got "cd"/],
    ['setAll', [{ 1: 'b' }], /entries must be an array or other iterable/],
    ['deleteAll', [], /keys must be/],
    ['deleteByTag', [['tag']], /tag must be a string/],
    ['deleteWhere', [], /predicate must be a function/],
    ['compute', [1, 'b'], /must be a function/],
    ['getOrInsertComputed', [1, 'b'], /must be a function/],
    ['forEach', [], /callback must be a function/],
  ])('%s%j', (method, args, wording) => {
    const { cache } = fixture();
    const before = cache.set(1, 'a').getEntry(1);
    expect(() => Reflect.apply(Reflect.get(cache, method), cache, args)).toThrow(wording);
    expect([cache.getEntry(1), cache.size]).toEqual([before, 1]);
  });

  test.each<[string, unknown, RegExp]>([
    [
      'a controller in place of its signal',
      { signal: new AbortController() },
      /signal must be an AbortSignal/,
    ],
    [
      'a signal that cannot be listened to',
      { signal: { aborted: false } },
      /signal must be an AbortSignal/,
    ],
    ['a loader that is no function', { loader: 'load' }, /loader must be a function/],
    ['a misspelt option', { maxage: 0 }, /Did you mean maxAge\?/],
    ['a promise in place of a loader', Promise.resolve('value'), /got a promise/],
  ])('a load with %s rejects rather than throws', async (_name, options, wording) => {
    const { cache } = fixture({ loader: one });
    await expect(cache.getOrLoad(1, options as never)).rejects.toThrow(wording);
    await expect(cache.getOrLoadAll([1], options as never)).rejects.toThrow(wording);
    expect(cache.size).toBe(0);
  });

  test('a date in place of a ttl', () => {
    const { cache } = fixture();
    expect(() => cache.set(1, 'a', new Date(0) as never)).toThrow(TypeError);
    expect(cache.size).toBe(0);
  });

  test('a keyOf that returns nothing', () => {
    const { cache } = fixture({ keyOf: () => undefined });
    expect(() => cache.set(1, 1)).toThrow(/result of keyOf/);
    expect(cache.size).toBe(0);
  });
});

test.each([
  [new LoadTimeoutError('key', 5), 'LoadTimeoutError', 'CORTADO_LOAD_TIMEOUT'],
  [new LoadCycleError('key'), 'LoadCycleError', 'CORTADO_LOAD_CYCLE'],
  [new CacheClosedError(), 'CacheClosedError', 'CORTADO_CLOSED'],
  [new CapacityError(5), 'CapacityError', 'CORTADO_CAPACITY'],
])('error %# has a name and a stable code', (error, name, code) => {
  expect(error).toBeInstanceOf(CortadoError);
  expect(error).toMatchObject({ name, code });
});

test.each([
  { jitter: 0 },
  { jitter: 1 },
  { initialCapacity: 0 },
  { initialCapacity: MAXIMUM_ENTRIES },
])('%j is at the edge of what is allowed', (options) => {
  expect(
    createCache({ ...options, maximumSize: 1 })
      .set(1, 'a')
      .get(1),
  ).toBe('a');
});

test.each<[unknown, RegExp]>([
  [{ initialCapacity: -1 }, /initialCapacity .* got -1/],
  [{ initialCapacity: 1.5 }, /initialCapacity .* got 1\.5/],
  [{ jitter: -0.1 }, /jitter .* got -0\.1/],
  [{ clock: { now: one, setTimer: 5 } }, /clock\.setTimer must be a function/],
  [{ expiry: { afterCreate: one, afterRead: 5 } }, /expiry\.afterRead must be a function/],
])('%j is just outside what is allowed', (options, wording) => {
  expect(() => createCache(options as never)).toThrow(wording);
});
