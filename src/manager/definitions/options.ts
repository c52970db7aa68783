import type { CacheOptions } from '../../cache/options.js';
import type { Store } from '../../stores/store.js';
import type { CacheListener } from '../events/listener.js';
import type { Lifetimes } from './types.js';

/** The system of record behind a cache. It hears of each change first, and may refuse it. */
export interface CacheWriter<K, V> {
  /** Saves a value. */
  write(key: K, value: V): unknown;
  /** Deletes a key, which may not be in the cache. */
  delete(key: K): unknown;
  /**
   * Saves the values of a bulk operation. To fail in part, delete the saved ones from `entries`
   * and throw. Without this, `write` is called for each.
   */
  writeAll?: ((entries: Map<K, V>) => unknown) | undefined;
  /** Like `writeAll`, for deletions. */
  deleteAll?: ((keys: Set<K>) => unknown) | undefined;
}

/** What a Standard Schema says of a value. */
export interface SchemaResult {
  readonly issues?: readonly { readonly message: string }[] | undefined;
}

export type Constructor = abstract new (...args: never[]) => unknown;

/** A predicate, a class, or a Standard Schema such as those of Zod, Valibot and ArkType. */
export type TypeCheck =
  | Constructor
  | ((subject: unknown) => boolean | PromiseLike<boolean>)
  | { readonly '~standard': { validate(subject: unknown): SchemaResult | Promise<SchemaResult> } };

/** The settings of a named cache: those of the core, and these. */
export interface ManagedCacheOptions<K, V> extends CacheOptions<K, V> {
  /** Makes `get`, `getAll` and `invoke` load what is missing. Needs a `loader` or a `bulkLoader`. */
  readThrough?: boolean | undefined;
  /** Gets each change before the cache does. Loads, eviction, expiry and `clear` do not reach it. */
  writer?: CacheWriter<K, V> | undefined;
  /**
   * Copies values on the way in and out, so that callers cannot change what is cached. `true` uses
   * `structuredClone`, which keeps data but not classes.
   */
  storeByValue?: boolean | ((value: V) => V) | undefined;
  /** What every key must be. An operation on another is rejected before it has any effect. */
  keyType?: TypeCheck | undefined;
  /**
   * What every value must be, loaded ones included. A record in a `store` that fails is a miss. A
   * schema's transformations are not applied.
   */
  valueType?: TypeCheck | undefined;
  /** Who hears of the cache's events from the start. */
  listeners?: readonly CacheListener<K, V>[] | undefined;
  /**
   * Where the entries are kept, such as `diskStore(…)` or `redisStore(…)`. Memory then holds copies
   * of the hottest, within `maximumSize` or `maximumWeight`, and values compare by their contents.
   */
  store?: Store | undefined;
  /** JCache's lifetimes by operation. The other expiry options still apply, and the earliest wins. */
  lifetimes?: Lifetimes | undefined;
}
