import { afterEach, expect, test, vi } from 'vitest';
import { coarseClock, createCache } from '../../src/index.js';
import { FrozenHost, fail } from '../support/fixture.js';

afterEach(() => {
  vi.unstubAllGlobals();
  vi.restoreAllMocks();
});

const pretendToBeWorkerd = () => vi.stubGlobal('navigator', { userAgent: 'Cloudflare-Workers' });

test('an expiry timer that the host has lost is set again by a later write', () => {
  const clock = new FrozenHost();
  const expired: string[] = [];
  const onEviction = (key: string) => void expired.push(key);
  const cache = createCache({ clock, expireAfterWrite: 10, onEviction }).set('a', 1);
  clock.timers.clear();
  clock.time = 5000;
  cache.set('b', 2);
  clock.time = 6000;
  clock.fire();
  expect(expired).toEqual(['a', 'b']);
});

test('a timer that is only a little late is left alone', () => {
  const clock = new FrozenHost();
  const cache = createCache({ clock, expireAfterWrite: 10 }).set('a', 1);
  const [timer] = clock.timers;
  clock.time = 100;
  cache.set('b', 2);
  expect(clock.timers.has(timer)).toBe(true);
});

test('entries expire on a host without weak references', () => {
  const clock = new FrozenHost();
  vi.stubGlobal('WeakRef', undefined);
  const cache = createCache({ clock, expireAfterWrite: 10 }).set('a', 1);
  vi.unstubAllGlobals();
  clock.time = 100;
  clock.fire();
  expect(cache.size).toBe(0);
});

test('writes and loads work where workerd refuses timers', async () => {
  pretendToBeWorkerd();
  vi.stubGlobal('setTimeout', fail);
  const cache = createCache({ expireAfterWrite: '1h', loadTimeout: '1h', loader: () => 2 });
  const loaded = cache.set('a', 1).getOrLoad('b');
  vi.unstubAllGlobals();
  expect([cache.get('a'), await loaded]).toEqual([1, 2]);
});

test('the coarse clock reuses no reading on workerd', () => {
  pretendToBeWorkerd();
  vi.spyOn(performance, 'now').mockReturnValueOnce(1).mockReturnValue(60_000);
  expect([coarseClock.now(), coarseClock.now()]).toEqual([1, 60_000]);
});

test('later deadlines do not set the timer again', () => {
  const clock = new FrozenHost();
  const cache = createCache({ clock }).set('a', 1, 5000);
  const [timer] = clock.timers;
  cache.set('b', 2, 5000).set('c', 3, 9000);
  expect(clock.timers.has(timer)).toBe(true);
});
