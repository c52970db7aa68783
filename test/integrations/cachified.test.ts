import { type CacheEntry, cachified, softPurge, totalTtl } from '@epic-web/cachified';
import { afterEach, expect, test, vi } from 'vitest';
import type { CacheOptions } from '../../src/index.js';
import { fixture, range } from '../support/fixture.js';

const HOUR = 3_600_000;

afterEach(() => {
  vi.useRealTimers();
});

function setUp(options: CacheOptions<string, CacheEntry> = {}) {
  const { cache, clock } = fixture(options);
  let loads = 0;
  const read = (key: string, terms = {}) =>
    cachified({ cache, key, ttl: HOUR, getFreshValue: () => ++loads, ...terms });
  return { cache, clock, read };
}

test('a value is kept until it is deleted or cleared', async () => {
  const { cache, read } = setUp();
  expect([await read('a'), await read('a')]).toEqual([1, 1]);
  cache.delete('a');
  expect(await read('a')).toBe(2);
  cache.clear();
  expect(await read('a')).toBe(3);
});

test("cachified's lifetime and stale-while-revalidate apply", async () => {
  vi.useFakeTimers({ toFake: ['Date'] });
  const { cache, read } = setUp();
  await read('a', { swr: HOUR });
  vi.setSystemTime(Date.now() + 1.5 * HOUR);
  const work: Promise<unknown>[] = [];
  expect(await read('a', { swr: HOUR, waitUntil: (promise) => work.push(promise) })).toBe(1);
  await Promise.all(work);
  expect(cache.peek('a')?.value).toBe(2);
});

test('a value that fails its check, or is purged, is replaced', async () => {
  const { cache, read } = setUp();
  await read('a');
  expect(await read('a', { checkValue: (value) => value !== 1 })).toBe(2);
  await softPurge({ cache, key: 'a' });
  expect(cache.peek('a')?.metadata.ttl).toBe(0);
});

test('with expiry from the metadata, entries leave unread', async () => {
  const expiry = (_key: string, { metadata }: CacheEntry) => Math.max(0, totalTtl(metadata));
  const { cache, clock, read } = setUp({ expiry });
  await read('hour');
  await read('two hours', { swr: HOUR });
  await read('for ever', { ttl: Infinity });
  clock.advance('90m');
  expect([...cache.keys()].sort()).toEqual(['for ever', 'two hours']);
  clock.advance('1h');
  expect(cache.size).toBe(1);
});

test('the bound holds', async () => {
  const { cache, read } = setUp({ maximumSize: 10 });
  for (const at of range(100)) await read(`key ${at}`);
  expect([cache.size, await read('key 99')]).toEqual([10, 100]);
});
