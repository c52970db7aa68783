import { type CacheOptions, createCache } from '../../src/index.js';
import { range } from './fixture.js';

/** Park and Miller's generator: fractions between 0 and 1, the same for the same seed. */
export function seeded(seed: number): () => number {
  let state = seed * 7919;
  return () => {
    state = (state * 48_271) % 2_147_483_647;
    return state / 2_147_483_647;
  };
}

/** Requests in which the nth key's popularity is about 1/n. */
export function zipf(length: number, keys: number, seed: number): number[] {
  const random = seeded(seed);
  return Array.from({ length }, () => Math.floor(keys ** random()));
}

export function loop(keys: number, passes: number, from = 0): number[] {
  return range(keys * passes).map((at) => from + (at % keys));
}

/** Half the requests are for new keys, and the rest for keys that were new about `reach` ago. */
export function recencyBiased(length: number, reach: number, seed: number): number[] {
  const random = seeded(seed);
  let newest = 0;
  return Array.from({ length }, () =>
    random() < 0.5 ? ++newest : newest + Math.ceil(reach * Math.log(random())),
  );
}

export type Replay = (requests: readonly unknown[]) => Promise<number>;

/** A cache that is read through, by hand or by a loader. Each replay gives its own hit rate. */
export function replayer(how: 'set' | 'loader', options: CacheOptions<unknown, unknown>): Replay {
  const loader = how === 'loader' ? () => true : undefined;
  const cache = createCache({ randomSeed: 1, recordStats: true, loader, ...options });
  return async (requests) => {
    const before = cache.stats();
    for (const key of requests) {
      if (loader) await cache.getOrLoad(key);
      else if (!cache.get(key)) cache.set(key, true);
    }
    return cache.stats().minus(before).hitRate;
  };
}
