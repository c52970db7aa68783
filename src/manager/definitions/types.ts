import type { CacheOptions } from '../../cache/options.js';
import type { Store } from '../../stores/store.js';
import type { Untyped } from '../../support/untyped.js';
import type { Duration } from '../../time/duration.js';

type CoreOptions = CacheOptions<Untyped, Untyped>;

/** A key of the manager's `registry`. Nothing is ever imported by such a name. */
export type RegistryName = string;

/** JCache's expiry policy: the lifetime that each kind of operation gives an entry from then on. */
export interface Lifetimes {
  /** The lifetime of a new entry; with `0` it is never a hit. Default: `Infinity`. */
  creation?: Duration | undefined;
  /** The lifetime once the value is replaced. Default: unchanged. */
  update?: Duration | undefined;
  /** The lifetime once the entry is read. Default: unchanged. */
  access?: Duration | undefined;
}

/** A listener together with how events are delivered to it. */
export interface ListenerRegistration {
  /** An object with handlers such as `onCreated`. */
  listener: RegistryName | object;
  /** Chooses the events that the listener gets. */
  filter?: RegistryName | ((event: Untyped) => boolean) | undefined;
  /** Whether an operation waits for the listener. */
  synchronous?: boolean | undefined;
  /** Whether events carry the value that was replaced or removed. */
  oldValueRequired?: boolean | undefined;
  /** How many events may wait for the listener. */
  maxQueuedEvents?: number | undefined;
}

/** A listener by name, with its delivery settings, or as an object with handlers. */
export type ListenerDefinition = RegistryName | ListenerRegistration | object;

/** A predicate, a Standard Schema, or the name of one in the registry or among the known types. */
export type TypeDefinition = string | ((value: Untyped) => boolean) | { '~standard': object };

type CodeOptionName =
  | 'loader'
  | 'bulkLoader'
  | 'weigher'
  | 'expiry'
  | 'refreshAfter'
  | 'canServeStale'
  | 'keyOf'
  | 'onRemoval'
  | 'onEviction'
  | 'onError'
  | 'clock'
  | 'waitUntil';

type CodeOptions = { [Name in CodeOptionName]?: CoreOptions[Name] | RegistryName };

/** A named cache's options, in which a registry name may stand for any function or object. */
export interface CacheDefinition extends Omit<CoreOptions, CodeOptionName>, CodeOptions {
  /** Makes `get` and `getAll` load what is missing. Needs a `loader` or a `bulkLoader`. */
  readThrough?: boolean | undefined;
  /** Gets each change before the cache does: `{ write, delete, writeAll?, deleteAll? }`. */
  writer?: RegistryName | object | undefined;
  /** Copies values on the way in and out, with the given function if there is one. */
  storeByValue?: boolean | RegistryName | ((value: Untyped) => unknown) | undefined;
  /** What every key must be. */
  keyType?: TypeDefinition | undefined;
  /** What every value must be. */
  valueType?: TypeDefinition | undefined;
  /** Who hears of the cache's events. */
  listeners?: readonly ListenerDefinition[] | undefined;
  /** The tier behind memory, such as a disk or Redis store. */
  store?: RegistryName | Store | undefined;
  /** Lifetimes by operation, which Caffeine calls lazy expiration. */
  lifetimes?: Lifetimes | undefined;
}

/** A definition as it is laid over the defaults, where `null` clears an inherited option. */
export type CacheOverrides = {
  [Name in Exclude<keyof CacheDefinition, 'lifetimes'>]?: CacheDefinition[Name] | null;
} & { lifetimes?: { [Name in keyof Lifetimes]?: Lifetimes[Name] | null } | null | undefined };

/** The caches of an application, checked as far as they can be without a registry. */
export interface ManagerConfig {
  /** Each cache's definition, merged over `defaults`. It has no prototype, and no `default`. */
  caches: Record<string, CacheDefinition>;
  /** The `default` block, which may leave out what each cache must add, such as a loader. */
  defaults?: CacheDefinition;
  /** Where each registry name is written, as `file:line:column`, if the source was text. */
  origins?: Record<RegistryName, string>;
  /** Marks `caches` as merged: merging again would bring back what a cache had cleared. */
  merged?: true;
}

/** Caches by name. The one named `default` is not a cache: it holds the defaults of the others. */
export type CacheMap = Record<string, CacheOverrides>;

/** What a manager accepts as its `config`. */
export type ConfigInput =
  | ManagerConfig
  | { cortado: { caches: CacheMap } }
  | { caches: CacheMap; defaults?: CacheOverrides }
  | CacheMap;
