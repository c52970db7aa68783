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
  readonly hitCount: number;
  /** Lookups that did not, including those that joined a load. */
  readonly missCount: number;
  /** Hits and misses together. */
  readonly requestCount: number;
  /** From 0 to 1; 1 before any request. */
  readonly hitRate: number;
  /** From 0 to 1; 0 before any request. */
  readonly missRate: number;
  /** Finished loader calls, refreshes included. A bulk call counts once. */
  readonly loadCount: number;
  /** Loader calls that returned, with a value or without. */
  readonly loadSuccessCount: number;
  /** Loader calls that threw, rejected or timed out. */
  readonly loadFailureCount: number;
  /** From 0 to 1; 0 before any load. */
  readonly loadFailureRate: number;
  /** Milliseconds spent in finished loader calls. */
  readonly totalLoadTime: number;
  /** Milliseconds per loader call. */
  readonly averageLoadPenalty: number;
  /** Callers who were given a stale value, for whatever reason. Each was a miss. */
  readonly staleCount: number;
  /** Those of them who were given it because of `softTimeout`. */
  readonly softTimeoutCount: number;
  /** Loads and refreshes that `retryAfter` kept from starting. */
  readonly heldBackCount: number;
  /** Values dropped for size, by expiry or by the garbage collector. */
  readonly evictionCount: number;
  /** Their total weight. */
  readonly evictionWeight: number;
  /** Values stored, by callers and by loads. */
  readonly writeCount: number;
  /** Values that have left, by the cause that `onRemoval` is given. */
  readonly removalsByCause: Readonly<Record<RemovalCause, number>>;

  constructor(counters: Counters) {
    this.hitCount = counters.hitCount;
    this.missCount = counters.missCount;
    this.requestCount = this.hitCount + this.missCount;
    this.hitRate = this.requestCount === 0 ? 1 : this.hitCount / this.requestCount;
    this.missRate = this.requestCount === 0 ? 0 : this.missCount / this.requestCount;
    this.loadCount = counters.loadSuccessCount + counters.loadFailureCount;
    this.loadSuccessCount = counters.loadSuccessCount;
    this.loadFailureCount = counters.loadFailureCount;
    this.loadFailureRate = this.loadCount === 0 ? 0 : this.loadFailureCount / this.loadCount;
    this.totalLoadTime = counters.totalLoadTime;
    this.averageLoadPenalty = this.loadCount === 0 ? 0 : this.totalLoadTime / this.loadCount;
    this.staleCount = counters.staleCount;
    this.softTimeoutCount = counters.softTimeoutCount;
    this.heldBackCount = counters.heldBackCount;
    this.evictionCount = counters.evictionCount;
    this.evictionWeight = counters.evictionWeight;
    this.writeCount = counters.writeCount;
    this.removalsByCause = Object.freeze({ ...counters.removalsByCause });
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
