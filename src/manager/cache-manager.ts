/// <reference lib="esnext.disposable" preserve="true" />
import type { ErrorContext, Loader } from '../cache/options.js';
import type { Clock } from '../time/clock.js';
import type { ManagedCacheOptions } from './definitions/options.js';
import type {
  CacheDefinition,
  CacheOverrides,
  ConfigInput,
  ListenerRegistration,
} from './definitions/types.js';
import type { CacheListener } from './events/listener.js';
import type { ManagedCache } from './managed-cache.js';
import type { ManagedCacheStats } from './statistics.js';

/** The settings of a manager. */
export interface CacheManagerOptions {
  /** Caches by name: a result of `loadConfig`, or a plain object. Each is created on first use. */
  config?: ConfigInput | undefined;
  /** The functions and objects that options name, in an object or a `Map`. Nothing is ever imported. */
  registry?: object | undefined;
  /** The clock of every cache that names none. */
  clock?: Clock | undefined;
  /** The `onError` of every cache that names none. */
  onError?: ((error: unknown, context: ErrorContext<unknown>) => unknown) | undefined;
}

type Nameable<Option> = NonNullable<Option> extends number | boolean ? never : string;

/**
 * A cache's options as a manager takes them. A registry name may stand for a function or an object,
 * and `null` clears an option inherited from the configuration's `default`.
 */
export type NamedCacheOptions<K, V, Old = V> = {
  [Name in Exclude<
    keyof ManagedCacheOptions<K, V>,
    'listeners' | 'evictionPolicy' | 'loader' | 'lifetimes'
  >]?: ManagedCacheOptions<K, V>[Name] | Nameable<ManagedCacheOptions<K, V>[Name]> | null;
} & Pick<CacheOverrides, 'evictionPolicy' | 'lifetimes'> & {
    /** Fetches a value. Its `oldValue` is typed as the core's `createCache` types it. */
    loader?: Loader<K, Old, V | undefined> | string | null | undefined;
    /** Who hears of the cache's events from the start. */
    listeners?: readonly (CacheListener<K, V> | ListenerRegistration | string)[] | null | undefined;
  };

/** One line of `listCaches()`. */
export interface CacheListing {
  /** The cache's name. */
  readonly name: string;
  /** Its options, merged over the defaults. */
  readonly configuration: Readonly<CacheDefinition>;
  /** Its counters, all 0 if it has not been used yet. */
  readonly stats: ManagedCacheStats;
}

/** An application's caches, by name. After `close()` every method throws `ManagerClosedError`. */
export interface CacheManager {
  /** Whether `close()` has been called. */
  readonly isClosed: boolean;
  /**
   * Creates a cache, with `options` laid over the configuration's `default`.
   * @throws CacheExistsError if the name is in use or configured.
   */
  createCache<K = unknown, V = unknown, Old = V>(
    name: string,
    options?: NamedCacheOptions<K, V, Old>,
  ): ManagedCache<K, V>;
  /** The cache that was created or is configured under this name, or `undefined`. */
  getCache<K = unknown, V = unknown>(name: string): ManagedCache<K, V> | undefined;
  /** `getCache`, or else `createCache`. An existing cache keeps its own options. */
  getOrCreateCache<K = unknown, V = unknown, Old = V>(
    name: string,
    options?: NamedCacheOptions<K, V, Old>,
  ): ManagedCache<K, V>;
  /** The names of the configured caches and of the open ones. */
  cacheNames(): string[];
  /** Each of those caches' effective configuration and statistics. */
  listCaches(): CacheListing[];
  /** Empties and closes the cache, and forgets its configuration. The name is free at once. */
  destroyCache(name: string): Promise<void>;
  /** Closes every cache. */
  close(): Promise<void>;
  /** The same as `close`, for `await using`. */
  [Symbol.asyncDispose](): Promise<void>;
}
