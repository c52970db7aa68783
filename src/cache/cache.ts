/// <reference lib="esnext.disposable" preserve="true" />
import type { SizingAdvice } from '../sizing/advice.js';
import type { Duration } from '../time/duration.js';
import type {
  LoadedEntry,
  Loader,
  LoadOptions,
  OfUnknown,
  OptionsAfterLoader,
  ReadOptions,
  WriteOptions,
} from './options.js';
import type { CacheEntry, CachePolicy } from './policy.js';
import type { CacheStats } from './stats.js';

/**
 * A cache, made by `createCache`. Keys compare as in a `Map`. Values are kept by reference and may
 * be anything but `undefined`, which means absent.
 *
 * Wherever a write takes options, a bare duration stands for `{ ttl }`.
 */
export interface Cache<K, V> extends Iterable<[K, V]> {
  /** The number of entries. One that has just expired may be counted until `cleanUp()`. */
  readonly size: number;
  /** The bound, the lifetimes and the order of eviction, to inspect or change while running. */
  readonly policy: CachePolicy<K, V>;
  /** Whether `close()` has been called. */
  readonly isClosed: boolean;
  /** Whether `stats()` is counting. */
  readonly recordStats: boolean;

  /** The value, or `undefined`. It never loads, though it may start a refresh. */
  get(key: K, options?: ReadOptions): V | undefined;
  /**
   * Stores a value, replacing the entry's `ttl` and tags; `undefined` deletes. The next `get` finds
   * it, unless it outweighs the bound or its lifetime is 0.
   */
  set(key: K, value: V | undefined, options?: WriteOptions | Duration): this;
  /** Whether the key is present. Like `peek`, it is no use of the entry. */
  has(key: K): boolean;
  /** Removes the key and returns whether it was present. A load of it in flight will not store. */
  delete(key: K): boolean;
  /** Removes every entry and gives the memory back. Loads in flight will not store. */
  clear(): void;

  /**
   * The value, with no effect on the entry's place in line for eviction, its expiry, its refresh or
   * the counters. The default policy still learns from it how long after a write keys are wanted.
   */
  peek(key: K): V | undefined;
  /** The entry with its age and lifetime. Like `peek`, it is no use of the entry. */
  getEntry(key: K): CacheEntry<K, V> | undefined;

  /** The keys, in no promised order. The cache may be changed meanwhile. */
  keys(): IterableIterator<K>;
  /** The values, in the order of `keys`. */
  values(): IterableIterator<V>;
  /** The `[key, value]` pairs, in the order of `keys`. */
  entries(): IterableIterator<[K, V]>;
  /** The same as `entries`. */
  [Symbol.iterator](): IterableIterator<[K, V]>;
  /** Calls back for each entry, in the order of `keys`. */
  forEach(callback: (value: V, key: K, cache: this) => void, thisArg?: unknown): void;

  /** The values of those keys that are present, in the keys' order. */
  getAll(keys: Iterable<K>, options?: ReadOptions): Map<K, V>;
  /** Stores each pair. If the weigher or `expiry` refuses one, none is stored. */
  setAll(entries: Iterable<readonly [K, V | undefined]>, options?: WriteOptions | Duration): this;
  /** Removes the keys and returns how many were present. */
  deleteAll(keys: Iterable<K>): number;
  /** Removes the entries with this tag and returns how many. Loads that carry it will not store. */
  deleteByTag(tag: string): number;
  /**
   * Expires the entry now, and returns whether it was present. Unlike `delete`, it leaves the value
   * for `staleIfError` and `softTimeout` to fall back on. A load of it in flight will not store.
   */
  expire(key: K): boolean;
  /** Like `expire` for the entries with this tag, and returns how many were present. */
  expireByTag(tag: string): number;
  /**
   * Removes the entries that match and returns how many. If the predicate throws, none goes. The
   * value of a load in flight is put to the predicate when it comes, and not stored if it matches.
   */
  deleteWhere(predicate: (value: V, key: K) => boolean): number;

  /** The cached value; if there is none, stores and returns `value`. */
  getOrInsert(key: K, value: V, options?: WriteOptions | Duration): V;
  /** The cached value; if there is none, stores and returns what `compute` gives. */
  getOrInsertComputed<Result extends V | undefined>(
    key: K,
    compute: (key: K) => Result,
    options?: WriteOptions | Duration,
  ): V | Extract<Result, undefined>;
  /** Like `set`, and returns the value that was there. It counts as a hit or a miss. */
  getAndSet(key: K, value: V | undefined, options?: WriteOptions | Duration): V | undefined;
  /** Stores the value only if the key is absent, and returns whether it was. */
  setIfAbsent(key: K, value: V, options?: WriteOptions | Duration): boolean;
  /** Stores the value only if the key is present, and returns whether it was. Tags are kept; a `ttl` is not. */
  replace(key: K, value: V, options?: WriteOptions | Duration): boolean;
  /**
   * Stores the value only if the cached one is `expected`, compared as keys are, and returns whether
   * it was. `undefined` expects the key to be absent. Tags are kept; a `ttl` is not.
   */
  compareAndSet(
    key: K,
    expected: V | undefined,
    value: V | undefined,
    options?: WriteOptions | Duration,
  ): boolean;
  /** Removes the key only if its value is `expected`, and returns whether it was. */
  deleteIfEquals(key: K, expected: V): boolean;
  /**
   * Stores and returns what `next` makes of the present value. `undefined` removes the entry, and
   * a throw changes nothing. Tags are kept; a `ttl` is not.
   *
   * @throws TypeError if `next` itself changes the key. That change stands.
   */
  compute<Result extends V | undefined>(
    key: K,
    next: (old: V | undefined, key: K) => Result,
    options?: WriteOptions | Duration,
  ): Result;

  /** In a cache of `unknown` values, the result is taken to have the type of the loader's. */
  getOrLoad<Result>(
    this: OfUnknown<V>,
    key: K,
    loader: Loader<K, V, Result> | (LoadOptions<K, V, Result> & { loader: Loader<K, V, Result> }),
    options?: OptionsAfterLoader,
  ): Promise<Result>;
  /** The cached value, or else the one that `loader` gives. Callers of a key share one load. */
  getOrLoad<Result extends V | undefined>(
    key: K,
    loader: Loader<K, V, Result> | (LoadOptions<K, V, Result> & { loader: Loader<K, V, Result> }),
    options?: OptionsAfterLoader,
  ): Promise<V | Extract<Result, undefined>>;
  /** The cached value, or else the one that the cache's loader gives. Callers share one load. */
  getOrLoad(key: K, options?: LoadOptions<K, V>): Promise<V | undefined>;
  /** Like `getOrLoad`, and says how old the value is and where it came from. */
  getOrLoadEntry<Result>(
    this: OfUnknown<V>,
    key: K,
    loader: Loader<K, V, Result> | (LoadOptions<K, V, Result> & { loader: Loader<K, V, Result> }),
    options?: OptionsAfterLoader,
  ): Promise<LoadedEntry<Result>>;
  /** Like `getOrLoad`, and says how old the value is and where it came from. */
  getOrLoadEntry<Result extends V | undefined>(
    key: K,
    loader: Loader<K, V, Result> | (LoadOptions<K, V, Result> & { loader: Loader<K, V, Result> }),
    options?: OptionsAfterLoader,
  ): Promise<LoadedEntry<V | Extract<Result, undefined>>>;
  /** Like `getOrLoad`, and says how old the value is and where it came from. */
  getOrLoadEntry(key: K, options?: LoadOptions<K, V>): Promise<LoadedEntry<V | undefined>>;
  /** Like `getOrLoad` for many keys, with a loader for each that is missing, and then options. */
  getOrLoadAll(
    keys: Iterable<K>,
    loader: Loader<K, V>,
    options: OptionsAfterLoader | undefined,
  ): Promise<Map<K, V>>;
  // The usual form is last, which is the one that `bind`, `call` and `Parameters` see.
  /**
   * The values in the keys' order, without those that do not exist. Keys that are neither cached
   * nor loading go to `bulkLoader` in one call, or else to `loader` one by one.
   */
  getOrLoadAll(keys: Iterable<K>, options?: LoadOptions<K, V> | Loader<K, V>): Promise<Map<K, V>>;
  /**
   * Reloads now, serving the old value meanwhile, and resolves to the new one. A failure rejects
   * and also goes to `onError`, so the promise is safe to ignore.
   */
  refresh(key: K): Promise<V | undefined>;
  /** Like `refresh` for many keys, through `bulkLoader` if there is one. */
  refreshAll(keys: Iterable<K>): Promise<Map<K, V>>;

  /** A snapshot of the counters, which stay at 0 unless `recordStats` is on. */
  stats(): CacheStats;
  /**
   * The hit rates to expect at ¼, ½, 2 and 4 times the bound, once enough traffic has been seen.
   *
   * @throws TypeError unless the option `sizingAdvice` is on.
   */
  sizingAdvice(): SizingAdvice;
  /** Removes everything that has expired or been collected, now. */
  cleanUp(): void;
  /**
   * Releases the timers and aborts the loads, whose callers get a `CacheClosedError`. The entries
   * stay and synchronous calls keep working, but nothing is loaded any more.
   */
  close(): void;
  /** The same as `close`, for `using`. */
  [Symbol.dispose](): void;
}

/** A cache whose loader always finds a value, so that `getOrLoad` never gives `undefined`. */
export interface LoadingCache<K, V> extends Cache<K, V> {
  /** The cached value, or else the one that is loaded. Callers of a key share one load. */
  getOrLoad<Result extends V | undefined = V>(
    key: K,
    options?: Loader<K, V, Result> | LoadOptions<K, V, Result>,
    more?: OptionsAfterLoader,
  ): Promise<V | Extract<Result, undefined>>;
  /** Like `getOrLoad`, and says how old the value is and where it came from. */
  getOrLoadEntry<Result extends V | undefined = V>(
    key: K,
    options?: Loader<K, V, Result> | LoadOptions<K, V, Result>,
    more?: OptionsAfterLoader,
  ): Promise<LoadedEntry<V | Extract<Result, undefined>>>;
}
