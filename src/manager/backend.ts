// A named cache keeps its entries in one of two backends: memory alone, or a store behind memory.
import type { CallOptions, EntryOptions } from '../cache/call-options.js';
import type { Keyed } from '../cache/identity.js';
import type { CacheEntry, CachePolicy } from '../cache/policy.js';
import type { Effects } from './effects.js';
import type { PendingCheck } from './guard.js';
import type { Parts } from './parts.js';
import type { StoreStatus } from './tiered/status.js';

/** Memory answers at once, and a store later. */
export type Eventually<T> = T | Promise<T>;

export interface Backend<K, V> {
  readonly parts: Parts<K, V>;
  readonly policy: CachePolicy<K, V>;
  readonly reads: Reads<K, V>;
  readonly invalidation: Invalidation<K>;
  /** Puts an operation through the pipeline. */
  run<Result>(operation: Operation<K, V, Result>): Promise<Result>;
  storeStatus(): StoreStatus | undefined;
  cleanUp(): Eventually<void>;
  /** Frees what it holds, once nothing is left that could use it. */
  release(): Eventually<void>;
}

/** Reads and loads. What they return is the caller's own copy. */
export interface Reads<K, V> {
  get(key: K, id: unknown, maxAge?: number): Eventually<V | undefined>;
  getOrLoad(key: K, id: unknown, options: CallOptions<K, V>): Eventually<V | undefined>;
  getAll(keyed: readonly Keyed<K>[], maxAge: number | undefined): Eventually<Map<K, V>>;
  getOrLoadAll(keyed: readonly Keyed<K>[], options: CallOptions<K, V>): Promise<Map<K, V>>;
  loadAll(keyed: readonly Keyed<K>[], replaceExisting: boolean): Promise<void>;
  /** Throws if the load cannot start, and rejects if it fails. */
  refresh(key: K, id: unknown): Promise<V | undefined>;
  has(key: K): Eventually<boolean>;
  /** Its value is not a copy. */
  getEntry(key: K): Eventually<CacheEntry<K, V> | undefined>;
  entries(): Iterable<[K, V]> | AsyncIterable<[K, V]>;
}

/** The changes that are no list of keys and values. */
export interface Invalidation<K> {
  deleteAll(): Promise<number>;
  deleteByTag(tag: string): Promise<number>;
  clear(): Promise<void>;
  expire(keyed: Keyed<K>, check: PendingCheck): Promise<boolean>;
  expireByTag(tag: string): Promise<number>;
}

/** A value to store, or with `undefined` a key to delete. */
export interface Change<K, V> {
  readonly key: K;
  readonly id: unknown;
  readonly value: V | undefined;
  readonly options: EntryOptions;
  /** A loaded value goes to no writer, and is not counted as a put. */
  readonly isLoaded?: boolean;
  readonly weight?: number | undefined;
}

export interface Operation<K, V, Result> {
  readonly keyed: readonly Keyed<K>[];
  readonly check?: PendingCheck;
  /** Goes to the writer's `writeAll` and `deleteAll`. */
  readonly isBulk?: boolean;
  /** Its events may share a batch with those of operations that finish together with it. */
  readonly sharesBatch?: boolean;
  /** Its changes do not depend on the view, so a store need not be read for it. */
  readonly isBlind?: boolean | undefined;
  /** With a store, this is called again if another node changes the key meanwhile. */
  plan(view: View<K, V>): Eventually<Plan<K, V, Result>>;
}

/** What an operation has decided, having seen the cache. */
export interface Plan<K, V, Result> {
  readonly changes: readonly Change<K, V>[];
  /** Whether the key was there, for an operation that counts as a hit or a miss. */
  readonly found?: boolean | undefined;
  /** Is given the number of entries that were removed. */
  result(removals: number): Result;
}

/** The entries as an operation finds them once it holds their locks. */
export interface View<K, V> {
  /** The live value, with no effects. */
  peek(id: unknown): V | undefined;
  /** Has the effects of a read on the entry. */
  access(id: unknown): void;
  /** The options with the entry's own tags, unless they name others. */
  keepingTags(id: unknown, options: EntryOptions): EntryOptions;
  /** Loads one of the operation's keys, and leaves the storing to the operation. */
  load(key: K, id: unknown): Promise<HandedOff<V>>;
}

export interface HandedOff<V> {
  readonly value: V | undefined;
  /** What to store it with. Absent if it is not to be stored, as when it is a stale value. */
  readonly options: EntryOptions | undefined;
}

/** One operation's dealings with a backend. */
export interface Transaction<K, V> extends View<K, V> {
  /** Gets ready for the plan. */
  open?(): Promise<void> | undefined;
  /** Throws for a value that `commit` would refuse, so that it does not reach the writer. */
  check?(edits: readonly Change<K, V>[]): void;
  /**
   * Gives `false` if the plan rested on a value that has changed since, and must be made again.
   * If it fails after the writer has had a change, it must not leave that key's old value cached.
   */
  commit(changes: readonly Change<K, V>[], effects: Effects<K>): Eventually<boolean>;
  /** Is called however the operation ends. Never rejects. */
  close?(): Promise<unknown> | undefined;
}
