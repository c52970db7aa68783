/// <reference lib="esnext.disposable" preserve="true" />
import type {
  LoadedEntry,
  Loader,
  LoadOptions,
  OfUnknown,
  OptionsAfterLoader,
  ReadOptions,
  WriteOptions,
} from '../cache/options.js';
import type { CacheEntry, CachePolicy } from '../cache/policy.js';
import type { SizingAdvice } from '../sizing/advice.js';
import type { Duration } from '../time/duration.js';
import type { CacheDefinition } from './definitions/types.js';
import type { CacheEvent, CacheListener, EventStreamOptions } from './events/listener.js';
import type { ManagedCacheStats } from './statistics.js';
import type { StoreStatus } from './tiered/status.js';

/** What a processor sees of its key. Nothing changes in the cache until the processor returns. */
export interface MutableEntry<K, V> {
  /** The key. */
  readonly key: K;
  /** Whether there is a value, counting what the processor has done so far. */
  readonly exists: boolean;
  /** That value. */
  readonly value: V | undefined;
  /** Stores a value. The entry keeps its tags unless others are given, but not its `ttl`. */
  set(value: V, options?: WriteOptions | Duration): void;
  /** Deletes the entry. */
  delete(): void;
}

/**
 * Reads and changes one entry while other changes to its key wait. It may be asynchronous.
 * With a `store`, it runs again if another process changes the entry first.
 */
export type EntryProcessor<K, V, Result> = (entry: MutableEntry<K, V>) => Result;

/** The options of `loadAll`. */
export interface LoadAllOptions {
  /** Also reloads the keys that are cached. Default: `false`. */
  replaceExisting?: boolean | undefined;
}

/**
 * A named cache with JCache's behaviour. Changes to one key apply in call order, and go to the
 * `writer` first. Reads never wait for changes. After `close()` every operation rejects with
 * `CacheClosedError`.
 *
 * Wherever a write takes options, a bare duration stands for `{ ttl }`.
 */
export interface ManagedCache<K = unknown, V = unknown> extends AsyncIterable<[K, V]> {
  /** Its name in the manager. */
  readonly name: string;
  /** Whether `close()` has been called. */
  readonly isClosed: boolean;
  /** The number of entries in memory, counted as the core does. A `store` may hold more. */
  readonly size: number;
  /** Its options, merged over the manager's defaults, as they are now. Registry names stay names. */
  readonly configuration: Readonly<CacheDefinition>;
  /** The bound, the lifetimes and the order of eviction, to inspect or change while running. */
  readonly policy: CachePolicy<K, V>;
  /** Whether `stats()` is counting. It can be switched at any time. */
  recordStats: boolean;

  /** The value, or `undefined`. With `readThrough`, a miss is loaded. */
  get(key: K, options?: ReadOptions): Promise<V | undefined>;
  /** The values that are present, or with `readThrough` can be loaded, in the keys' order. */
  getAll(keys: Iterable<K>, options?: ReadOptions): Promise<Map<K, V>>;
  /** The entry with its age and lifetime. It is no use of the entry, and never loads. */
  getEntry(key: K): Promise<CacheEntry<K, V> | undefined>;
  /** Whether the key is present. It is no use of the entry, and never loads. */
  has(key: K): Promise<boolean>;
  /** The `[key, value]` pairs, in no promised order. Each counts as a read. */
  [Symbol.asyncIterator](): AsyncIterableIterator<[K, V]>;

  /** Stores a value, replacing the entry's `ttl` and tags; `undefined` deletes. */
  set(key: K, value: V | undefined, options?: WriteOptions | Duration): Promise<void>;
  /** Stores each pair. If the writer fails for some, the others are stored before it rejects. */
  setAll(
    entries: Iterable<readonly [K, V | undefined]>,
    options?: WriteOptions | Duration,
  ): Promise<void>;
  /** Like `set`, and gives the value that was there. */
  getAndSet(key: K, value: V, options?: WriteOptions | Duration): Promise<V | undefined>;
  /** Stores the value only if the key is absent, and says whether it was. */
  setIfAbsent(key: K, value: V, options?: WriteOptions | Duration): Promise<boolean>;
  /** Stores the value only if the key is present, and says whether it was. Tags are kept; a `ttl` is not. */
  replace(key: K, value: V, options?: WriteOptions | Duration): Promise<boolean>;
  /** Like `replace`, and gives the value that was there. */
  getAndReplace(key: K, value: V, options?: WriteOptions | Duration): Promise<V | undefined>;
  /**
   * Stores the value only if the cached one is `expected`, and says whether it was. Values compare
   * as keys do, or by their contents where the cache holds copies. Tags are kept; a `ttl` is not.
   */
  compareAndSet(
    key: K,
    expected: V | undefined,
    value: V | undefined,
    options?: WriteOptions | Duration,
  ): Promise<boolean>;

  /** Deletes the key, from the writer too, and says whether it was cached. */
  delete(key: K): Promise<boolean>;
  /** Deletes the key only if its value is `expected`, and says whether it was. */
  deleteIfEquals(key: K, expected: V): Promise<boolean>;
  /** Like `delete`, and gives the value that was there. */
  getAndDelete(key: K): Promise<V | undefined>;
  /** Deletes the keys, or all that are cached, from the writer too. Gives how many were cached. */
  deleteAll(keys?: Iterable<K>): Promise<number>;
  /** Deletes the entries with this tag, from the writer too, and gives how many. */
  deleteByTag(tag: string): Promise<number>;
  /**
   * Expires the entry now, on every node, and says whether it was cached. The value stays for
   * `staleIfError` and `softTimeout` to fall back on. The writer is not told.
   */
  expire(key: K): Promise<boolean>;
  /** Like `expire` for the entries with this tag, and gives how many were cached. */
  expireByTag(tag: string): Promise<number>;
  /** Empties the cache without telling the writer or the listeners. */
  clear(): Promise<void>;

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
  /** The cached value, or else the one that the cache's loader gives, whatever `readThrough` is. */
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
  /** Like `getOrLoad` for many keys, through `bulkLoader` if there is one. */
  getOrLoadAll(keys: Iterable<K>, options?: LoadOptions<K, V> | Loader<K, V>): Promise<Map<K, V>>;
  /** Reloads now, serving the old value meanwhile. The promise is safe to ignore. */
  refresh(key: K): Promise<V | undefined>;
  /** Loads the keys that are missing, without counting them as requests. */
  loadAll(keys: Iterable<K>, options?: LoadAllOptions): Promise<void>;

  /** Runs the processor on the key's entry as one change. If it throws, nothing changes. */
  invoke<Result>(key: K, processor: EntryProcessor<K, V, Result>): Promise<Awaited<Result>>;
  /** Like `invoke` for each key, and gives each one's result or failure. */
  invokeAll<Result>(
    keys: Iterable<K>,
    processor: EntryProcessor<K, V, Result>,
  ): Promise<Map<K, PromiseSettledResult<Awaited<Result>>>>;

  /** Adds a listener, and returns the function that removes it. Adding one twice throws. */
  addListener(listener: CacheListener<K, V>): () => void;
  /** The listeners in force, configured or added, in the order in which they came. */
  listeners(): CacheListener<K, V>[];
  /**
   * The events from now on, one by one, until the loop ends, the signal aborts or the cache closes.
   * A loop that falls too far behind gets an `EventOverflowError`.
   */
  events(options?: EventStreamOptions<K, V>): AsyncIterableIterator<CacheEvent<K, V>>;

  /** A snapshot of the counters. */
  stats(): ManagedCacheStats;
  /**
   * The hit rates to expect at ¼, ½, 2 and 4 times the bound, once enough traffic has been seen.
   *
   * @throws TypeError unless the option `sizingAdvice` is on.
   */
  sizingAdvice(): SizingAdvice;
  /** What kind of `store` the cache has and how it is doing, or `undefined` if it has none. */
  storeStatus(): StoreStatus | undefined;
  /** Sets the counters to 0. */
  resetStats(): void;
  /** Removes everything that has expired or been collected, now. */
  cleanUp(): Promise<void>;
  /** Aborts loads, finishes the changes under way, delivers their events, and frees the name. */
  close(): Promise<void>;
  /** The same as `close`, for `await using`. */
  [Symbol.asyncDispose](): Promise<void>;
}
