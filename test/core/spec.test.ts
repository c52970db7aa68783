import { expect, test } from 'vitest';
import { createCache, parseSpec } from '../../src/index.js';

test.each([
  ['', {}],
  ['maximumSize=1000,expireAfterWrite=5m', { maximumSize: 1000, expireAfterWrite: 300_000 }],
  [' initialCapacity = 1_000 , , recordStats,', { initialCapacity: 1000, recordStats: true }],
  ['maximumWeight=0,weakKeys,weakValues', { maximumWeight: 0, weakKeys: true, weakValues: true }],
  ['expireAfterAccess=2D', { expireAfterAccess: 172_800_000 }],
  ['refreshAfterWrite=PT1M30S', { refreshAfterWrite: 90_000 }],
])('%j is %j', (spec, options) => {
  expect(parseSpec(spec)).toStrictEqual(options);
});

test.each([
  ['maximumSise=1', /no setting "maximumSise"\. Did you mean maximumSize\?/],
  ['__proto__=1', /no setting "__proto__"/],
  ['softValues', /no equivalent in JavaScript.*estimateBytes/],
  ['maximumSize', /as in maximumSize=1000/],
  ['maximumSize=-1', /maximumSize .* got "-1"/],
  ['maximumSize=1=2', /got "1=2"/],
  ['maximumSize=1,maximumSize=1', /sets maximumSize twice/],
  ['maximumSize=1,maximumWeight=1', /Choose one bound/],
  ['expireAfterWrite=60', /expireAfterWrite .* units .* got "60"/],
  ['expireAfterWrite', /expireAfterWrite must be/],
  ['weakKeys=false', /weakKeys takes no value/],
  [undefined, /spec must be a string/],
])('%j is refused', (spec, wording) => {
  expect(() => parseSpec(spec as string)).toThrow(wording);
});

test('a spec configures a cache', () => {
  const { policy } = createCache(parseSpec('maximumSize=7,expireAfterAccess=1s'));
  expect([policy.eviction.maximum, policy.expiration.afterAccess]).toEqual([7, 1000]);
});

test('an underscore in a duration is allowed only between digits', () => {
  expect(parseSpec('expireAfterWrite=1_000s')).toEqual({ expireAfterWrite: 1_000_000 });
  for (const text of ['_1s', '1_s', '1m_1s']) {
    expect(() => parseSpec(`expireAfterWrite=${text}`)).toThrow(RangeError);
  }
});
