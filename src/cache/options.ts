import type { EvictionPolicy } from '../eviction/bound.js';
import type { ExpiryHooks } from '../expiry/expiry-hooks.js';
import type { Clock } from '../time/clock.js';
import type { Duration } from '../time/duration.js';

/** Why a value left the cache without being asked to. */
export type EvictionCause = 'expired' | 'size' | 'collected';

/** Why a value left the cache: it was deleted or cleared, overwritten, or evicted. */
export type RemovalCause = 'explicit' | 'replaced' | EvictionCause;

/** What a loader decides about its result. */
export interface ResultOptions {
  /** The lifetime, in place of the caller's `ttl` and the cache's own. Below 0 counts as 0. */
  ttl?: Duration | undefined;
  /** Tags to add to the callers'. If one was deleted or expired during the load, nothing is stored. */
  tags?: readonly string[] | undefined;
  /** The callers get the result, and the cache is left as it was. */
  skip?: boolean | undefined;
}

/** What a bulk loader is given besides its keys. */
export interface BulkLoadContext<K = unknown> {
  /** Aborts when nobody waits for the load any more, it times out, or the cache closes. */
  readonly signal: AbortSignal;
  /** Sets how one key's value is cached. Tags add up over calls, and other options are replaced. */
  setOptions(this: void, key: K, options: ResultOptions): void;
}

/** What a loader is given besides its key. */
export interface LoadContext<V> {
  /** Aborts when nobody waits for the load any more, it times out, or the cache closes. */
  readonly signal: AbortSignal;
  /** The value being reloaded, if the cache still has one. */
  readonly oldValue: V | undefined;
  /** Sets how the result is cached. Tags add up over calls, and other options are replaced. */
  setOptions(this: void, options: ResultOptions): void;
}

/** A value from `getOrLoadEntry`. */
export interface LoadedEntry<V> {
  /** What `getOrLoad` would have given. */
  readonly value: V;
  /** Milliseconds since it was written, or 0 if it has just been loaded. */
  readonly age: number;
  /** `'store'` includes another node's load. `'stale'` stands in for a slow or failed load. */
  readonly source: 'memory' | 'store' | 'load' | 'stale';
}

/** Fetches one key's value. `undefined` means that there is none, and nothing is stored. */
export type Loader<K, V, Result = V | undefined> = (
  key: K,
  context: LoadContext<V>,
) => Result | PromiseLike<Result>;

/** Fetches several keys' values. A key left out is absent; a key not asked for is ignored. */
export type BulkLoader<K, V> = (
  keys: K[],
  context: BulkLoadContext<K>,
) => ReadonlyMap<K, V | undefined> | PromiseLike<ReadonlyMap<K, V | undefined>>;

/** Where a failure that has no caller came from. */
export interface ErrorContext<K> {
  /** `'load'` is a failed load whose callers were given a stale value. */
  readonly source: 'refresh' | 'load' | 'listener' | 'waitUntil' | 'store';
  /** The key concerned, or the first of a batch. A `'store'` failure may concern none. */
  readonly key: K;
}

/** The settings of a cache. With none, it is a `Map` that accepts a `ttl`. */
export interface CacheOptions<K, V> {
  /** The most entries to keep. It holds after every call; `0` keeps nothing. Default: no bound. */
  maximumSize?: number | undefined;
  /** The most total weight to keep, in place of `maximumSize`. Needs a `weigher`. */
  maximumWeight?: number | undefined;
  /**
   * An entry's weight, a whole number, taken when it is written. Weight `0` pins the entry: it can
   * expire but is never evicted for size. `estimateBytes` is a ready one.
   */
  weigher?: ((key: K, value: V) => number) | undefined;
  /** Entries to make room for at once. Default: storage grows with use. */
  initialCapacity?: number | undefined;
  /** How to choose what to evict. Default: `'adaptive'`. */
  evictionPolicy?: EvictionPolicy | undefined;

  /** The lifetime from an entry's last write, unless that write gave a `ttl`. */
  expireAfterWrite?: Duration | undefined;
  /** The lifetime from an entry's last read or write. */
  expireAfterAccess?: Duration | undefined;
  /** The lifetime from an entry's creation. No read, write, refresh or `ttl` extends it. */
  expireAfterCreate?: Duration | undefined;
  /**
   * Chooses each entry's lifetime, in place of `expireAfterWrite`. A function is asked on every
   * write; an object tells creation, update and read apart. A write's `ttl` overrides it. A
   * lifetime below 0 counts as 0.
   */
  expiry?: ((key: K, value: V) => Duration) | ExpiryHooks<K, V> | undefined;
  /**
   * From 0 to 1. Lifetimes and refresh ages are shortened by a random fraction up to this, so that
   * entries written together do not expire together.
   */
  jitter?: number | undefined;
  /** The first read from this age on returns the old value and reloads it in the background. */
  refreshAfterWrite?: Duration | undefined;
  /** Chooses each entry's refresh age, in place of `refreshAfterWrite`. It is asked on every write. */
  refreshAfter?: ((key: K, value: V) => Duration) | undefined;

  /** Fetches a value for `getOrLoad` and for refreshes. It may return the value or a promise. */
  loader?: Loader<K, V> | undefined;
  /**
   * Fetches many values for `getOrLoadAll` and `refreshAll`. Without a `loader`, the single misses
   * of one tick are batched into it too. A value may be a promise, so that its key can fail alone.
   */
  bulkLoader?: BulkLoader<K, V | PromiseLike<V | undefined>> | undefined;
  /** The most keys in one call of `bulkLoader`. Default: no limit. */
  maxBatchSize?: number | undefined;
  /** How long a loader may run before its callers get a `LoadTimeoutError`. Default: no limit. */
  loadTimeout?: Duration | undefined;
  /** How many loader calls run at once. The rest wait their turn. Default: no limit. */
  maxConcurrentLoads?: number | undefined;
  /** How long past expiry the old value may stand in for a failed or slow load. Only loads see it. */
  staleIfError?: Duration | undefined;
  /** Which failures a stale value may hide. Default: all. */
  canServeStale?: ((error: unknown, key: K) => boolean) | undefined;
  /**
   * A caller that has waited this long for a load gets the stale value, if `staleIfError` has kept
   * one. The load goes on and stores. `0` is stale-while-revalidate. Default: no limit.
   */
  softTimeout?: Duration | undefined;
  /**
   * After a key's load fails, no other starts for this long: callers get the stale value, or else
   * the same error. A change to the key, or `refresh`, ends the pause. Default: `0`.
   */
  retryAfter?: Duration | undefined;

  /**
   * Maps a composite key to its identity, usually a string. Loaders, listeners and iterators still
   * get the original key.
   */
  keyOf?: ((key: K) => unknown) | undefined;
  /** Lets the garbage collector take an entry once nothing else holds its key, an object. */
  weakKeys?: boolean | undefined;
  /** Lets the garbage collector take an entry once nothing else holds its value, an object. */
  weakValues?: boolean | undefined;

  /**
   * Hears once of each value that leaves, after the change is complete and before the call that
   * made it returns. It may use the cache. A weak key or value that was collected is `undefined`.
   */
  onRemoval?: ((key: K, value: V, cause: RemovalCause) => void) | undefined;
  /** Like `onRemoval`, but only for values that the cache dropped of its own accord. */
  onEviction?: ((key: K, value: V, cause: EvictionCause) => void) | undefined;
  /** Gets the failures that have no caller. Default: `console.error`, five times a minute at most. */
  onError?: ((error: unknown, context: ErrorContext<K>) => unknown) | undefined;
  /** Turns on the counters behind `stats()`. */
  recordStats?: boolean | undefined;
  /** Samples the traffic into small shadow caches, for `sizingAdvice()`. Needs a bound. */
  sizingAdvice?: boolean | undefined;

  /** The source of time. The default is exact and monotonic; `coarseClock` is faster. */
  clock?: Clock | undefined;
  /** `false` leaves the removal of expired entries to calls and `cleanUp()`. Default: `true`. */
  scheduler?: boolean | undefined;
  /** Is handed each piece of background work, for hosts that stop once they have responded. */
  waitUntil?: ((work: Promise<unknown>) => unknown) | undefined;
  /** Makes hashing and jitter repeatable, for tests and simulations. Leave it out in production. */
  randomSeed?: number | undefined;
}

/** The options of one read. */
export interface ReadOptions {
  /** An entry this old or older is a miss for this caller. It stays cached for others. */
  maxAge?: Duration | undefined;
}

/** The options of one write. */
export interface WriteOptions {
  /** This entry's lifetime, in place of `expireAfterWrite` or `expiry`. */
  ttl?: Duration | undefined;
  /** Labels by which `deleteByTag` finds this entry. */
  tags?: readonly string[] | undefined;
}

/** The options of one `getOrLoad` or `getOrLoadAll`. `ttl` and `tags` apply to what is loaded. */
export interface LoadOptions<K, V, Result = V | undefined> extends ReadOptions, WriteOptions {
  /** Used in place of the cache's own loaders. */
  loader?: Loader<K, V, Result> | undefined;
  /** Rejects this caller alone. The load is aborted once nobody waits for it. */
  signal?: AbortSignal | undefined;
  /** This caller's, in place of the cache's. `Infinity` waits for the load. */
  softTimeout?: Duration | undefined;
}

/** The third argument of `getOrLoad` and `getOrLoadAll`. A bare duration stands for `{ ttl }`. */
export type OptionsAfterLoader = Omit<LoadOptions<unknown, unknown>, 'loader'> | Duration;

/** As the type of `this`, it admits only a cache whose values are `unknown`, and not `any`. */
export type OfUnknown<V> = 0 extends 1 & V ? never : unknown extends V ? unknown : never;
