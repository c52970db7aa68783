import { mustBe } from '../support/wording.js';
import type { RemovalCause } from './options.js';
import { isEviction } from './removals.js';

/** What a cache counts as it runs. */
export class Counters {
  hitCount = 0;
  missCount = 0;
  loadSuccessCount = 0;
  loadFailureCount = 0;
  totalLoadTime = 0;
  evictionCount = 0;
  evictionWeight = 0;
  writeCount = 0;
  staleCount = 0;
  softTimeoutCount = 0;
  heldBackCount = 0;
  removalsByCause = { explicit: 0, replaced: 0, expired: 0, size: 0, collected: 0 };
}

export function countRemoval(counters: Counters, cause: RemovalCause, weight: number): void {
  counters.removalsByCause[cause]++;
  if (!isEviction(cause)) return;
  counters.evictionCount++;
  counters.evictionWeight += weight;
}

/** A cache's counters at one moment. They are all 0 unless `recordStats` is on. */
export class CacheStats {
  /** Lookups that found a value fresh enough. */
  declare readonly hitCount: number;
  /** Lookups that did not, including those that joined a load. */
  declare readonly missCount: number;
  /** Hits and misses together. */
  declare readonly requestCount: number;
  /** From 0 to 1; 1 before any request. */
  declare readonly hitRate: number;
  /** From 0 to 1; 0 before any request. */
  declare readonly missRate: number;
  /** Finished loader calls, refreshes included. A bulk call counts once. */
  declare readonly loadCount: number;
  /** Loader calls that returned, with a value or without. */
  declare readonly loadSuccessCount: number;
  /** Loader calls that threw, rejected or timed out. */
  declare readonly loadFailureCount: number;
  /** From 0 to 1; 0 before any load. */
  declare readonly loadFailureRate: number;
  /** Milliseconds spent in finished loader calls. */
  declare readonly totalLoadTime: number;
  /** Milliseconds per loader call. */
  declare readonly averageLoadPenalty: number;
  /** Callers who were given a stale value, for whatever reason. Each was a miss. */
  declare readonly staleCount: number;
  /** Those of them who were given it because of `softTimeout`. */
  declare readonly softTimeoutCount: number;
  /** Loads and refreshes that `retryAfter` kept from starting. */
  declare readonly heldBackCount: number;
  /** Values dropped for size, by expiry or by the garbage collector. */
  declare readonly evictionCount: number;
  /** Their total weight. */
  declare readonly evictionWeight: number;
  /** Values stored, by callers and by loads. */
  declare readonly writeCount: number;
  /** Values that have left, by the cause that `onRemoval` is given. */
  declare readonly removalsByCause: Readonly<Record<RemovalCause, number>>;

  constructor(counters: Counters) {
    const { hitCount, missCount, loadSuccessCount, loadFailureCount, totalLoadTime } = counters;
    const requestCount = hitCount + missCount;
    const loadCount = loadSuccessCount + loadFailureCount;
    Object.assign(this, counters, {
      removalsByCause: Object.freeze({ ...counters.removalsByCause }),
      requestCount,
      hitRate: requestCount ? hitCount / requestCount : 1,
      missRate: requestCount && missCount / requestCount,
      loadCount,
      loadFailureRate: loadCount && loadFailureCount / loadCount,
      averageLoadPenalty: loadCount && totalLoadTime / loadCount,
    });
    if (new.target === CacheStats) Object.freeze(this);
  }

  /** The sum of two snapshots, such as those of two caches. */
  plus(other: CacheStats): CacheStats {
    return new CacheStats(combine(new Counters(), this, other, 1));
  }

  /** What has happened since an earlier snapshot. No counter goes below 0. */
  minus(other: CacheStats): CacheStats {
    return new CacheStats(combine(new Counters(), this, other, -1));
  }
}

/** Fills each of `counters` with the sum or the difference of two snapshots, and returns them. */
export function combine<T extends object>(counters: T, left: T, right: T, sign: 1 | -1): T {
  for (const name of Object.keys(counters) as (keyof T)[]) {
    const [counter, first, second] = [counters[name], left[name], right?.[name]];
    if (typeof second !== typeof counter) {
      throw new TypeError(mustBe('The other operand', 'a result of stats()', right));
    }
    const result =
      typeof counter === 'number'
        ? Math.max(0, Number(first) + sign * Number(second))
        : combine(counter as object, first as object, second as object, sign);
    counters[name] = result as T[keyof T];
  }
  return counters;
}
