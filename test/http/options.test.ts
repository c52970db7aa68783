import Fastify from 'fastify';
import { expect, test } from 'vitest';
import { cachedFetch, honoCache } from '../../src/http/index.js';
import { cacheMiddleware, fastifyCache } from '../../src/http/node/index.js';
import { createCache } from '../../src/index.js';
import { createCacheManager } from '../../src/manager/index.js';
import { counting, FRESH, inProcess } from './support/site.js';

test.each([
  [{ tll: '1m' }, TypeError, 'has no option "tll" (set to "1m"). Did you mean ttl?'],
  [{ ttl: '60' }, RangeError, /^ttl must be .* with units .* but got "60"/],
  [{ mode: 'privat' }, RangeError, 'mode cannot be "privat". Did you mean private?'],
  [{ maxVariants: 0 }, RangeError, /^maxVariants must be a whole number from 1 up.* got 0/],
  [{ maxBodyBytes: '1mb' }, TypeError, /^maxBodyBytes must be a whole number.* got "1mb"/],
  [{ name: 'a; hit' }, RangeError, /^name must be a letter.* got "a; hit"/],
  [{ tagHeader: 'my tags' }, RangeError, /^tagHeader must be a header name.* got "my tags"/],
  [{ cache: new Map() }, TypeError, 'cache must be a managed cache'],
  [{ cache: createCache() }, TypeError, 'cache must be a managed cache'],
  [
    { cache: createCacheManager().createCache('pages'), maximumBytes: 5 },
    TypeError,
    'give that cache a maximumWeight',
  ],
  [{ clock: Date.now }, TypeError, 'clock must be an object with a now() method'],
  ['1m', TypeError, 'object, but got "1m"'],
])('%j is refused', (options, type, message) => {
  for (const create of [cacheMiddleware, honoCache, (given) => cachedFetch(fetch, given)]) {
    expect(() => create(options)).toThrow(type);
    expect(() => create(options)).toThrow(message);
  }
});

test('Fastify refuses a bad option, and not those of its own `register`', async () => {
  const register = (options) => Fastify().register(fastifyCache, options).ready();
  await expect(register({ tll: 1 })).rejects.toThrow('fastifyCache has no option "tll"');
  expect(await register({ logLevel: 'warn' })).toHaveProperty('httpCache');
});

test('cachedFetch needs a function that gives a response', async () => {
  expect(() => cachedFetch({ ttl: 1 })).toThrow('first argument of cachedFetch must be a function');
  await expect(inProcess(() => 'text').get()).rejects.toThrow('must be a Response, but got "text"');
});

test('purges say what they need', async () => {
  const { purge, purgeTag } = cacheMiddleware();
  await expect(purge('/page')).rejects.toThrow(/must be absolute.* got "\/page"/);
  await expect(purgeTag(['a'])).rejects.toThrow('must be a string, but got an array');
});

test('the name goes after those of caches nearer the origin', async () => {
  const { get } = inProcess(counting({ ...FRESH, 'cache-status': 'cdn; hit' }), { name: 'edge' });
  expect((await get()).cacheStatus).toBe('cdn; hit, edge; fwd=uri-miss; stored');
  expect((await get()).cacheStatus).toBe('cdn; hit, edge; hit; ttl=60');
});

test('tagHeader names the header with the tags', async () => {
  const headers = { ...FRESH, 'surrogate-key': 'a __proto__' };
  const { get, cache } = inProcess(counting(headers), { tagHeader: 'Surrogate-Key' });
  await get();
  await cache.purgeTag('__proto__');
  expect((await get()).text).toBe('v2');
});
