import { Background } from '../cache/background.js';
import { traitsOf } from '../cache/traits.js';
import type { AnyCache } from '../memoize/any-cache.js';
import { checkNumber } from '../support/checks.js';
import { type Clock, exactClock } from '../time/clock.js';

/** A host's `ttl` in milliseconds. 0 and none mean that it sets none, so the cache's own applies. */
export function fromSeconds(ttl: unknown): number | undefined {
  if (ttl === undefined || ttl === null || ttl === 0) return undefined;
  return checkNumber(ttl, 'ttl', 'a number of seconds from 0 up', (time) => time >= 0) * 1000;
}

/** The entries whose keys start with `prefix`, those that only a store has included. */
export async function* entriesUnder(
  cache: AnyCache,
  prefix: string,
): AsyncGenerator<[string, unknown]> {
  for await (const [key, value] of cache) {
    if (typeof key === 'string' && key.startsWith(prefix)) yield [key, value];
  }
}

export function clockOf(cache: AnyCache): Clock {
  return traitsOf(cache).clock ?? exactClock;
}

/** Sends the failures that an adapter keeps from its host to the cache's `onError`. */
export function reporterOf(cache: AnyCache): (error: unknown, key: unknown) => void {
  const background = new Background(traitsOf(cache), clockOf(cache));
  return (error, key) => background.report(error, { source: 'store', key });
}
