import {
  NO_OPTIONS,
  readLoadOptions,
  readMaxAge,
  readWriteOptions,
} from '../cache/call-options.js';
import { intactKey, spareOf, withSpares } from '../cache/changed-keys.js';
import type { Engine } from '../cache/engine.js';
import type { Keyed } from '../cache/identity.js';
import { engineKey } from '../cache/internals.js';
import { distinct, readKeys, readPairs } from '../cache/keyed.js';
import type {
  LoadedEntry,
  Loader,
  LoadOptions,
  ReadOptions,
  WriteOptions,
} from '../cache/options.js';
import type { CacheEntry, CachePolicy } from '../cache/policy.js';
import { type Traits, traits } from '../cache/traits.js';
import { withSource } from '../loading/source.js';
import type { SizingAdvice } from '../sizing/advice.js';
import { adviceOf } from '../sizing/advisor.js';
import { allSettled } from '../support/all-settled.js';
import { checkBoolean, checkFunction, checkOptionNames, checkString } from '../support/checks.js';
import { CacheClosedError } from '../support/errors.js';
import { Proxyable, unproxied } from '../support/proxies.js';
import { asyncDispose } from '../support/symbols.js';
import { describe } from '../support/wording.js';
import type { Duration } from '../time/duration.js';
import type { Backend, Invalidation, Reads } from './backend.js';
import { effectiveDefinition } from './definitions/effective.js';
import type { CacheDefinition } from './definitions/types.js';
import type { CacheEvent, CacheListener, EventStreamOptions } from './events/listener.js';
import type { Guard, PendingCheck } from './guard.js';
import type { EntryProcessor, LoadAllOptions, ManagedCache } from './managed-cache.js';
import { Operations, type Swap, type Swapped } from './operations.js';
import type { Parts } from './parts.js';
import type { ManagedCacheStats } from './statistics.js';
import type { StoreStatus } from './tiered/status.js';

type OptionsOrTtl = WriteOptions | Duration;

/** Checks each call's arguments and passes it on. `ManagedCache` documents it. */
export class ManagedFacade<K, V> extends Proxyable implements ManagedCache<K, V> {
  readonly name: string;
  readonly policy: CachePolicy<K, V>;
  readonly #definition: CacheDefinition;
  readonly #backend: Backend<K, V>;
  readonly #operations: Operations<K, V>;
  readonly #readThrough: boolean;
  readonly #parts: Parts<K, V>;
  readonly #engine: Engine<K, V>;
  readonly #guard: Guard<K, V>;
  readonly #reads: Reads<K, V>;
  readonly #onClose: (closed: Promise<void>) => void;
  #isClosed = false;
  #closing: Promise<void> | undefined;

  constructor(
    name: string,
    definition: CacheDefinition,
    backend: Backend<K, V>,
    onClose: (closed: Promise<void>) => void,
  ) {
    super();
    this.name = name;
    this.#definition = definition;
    const { parts } = backend;
    this.policy = backend.policy;
    this.#backend = backend;
    this.#operations = new Operations(backend);
    this.#readThrough = definition.readThrough === true;
    this.#parts = parts;
    this.#engine = parts.engine;
    this.#guard = parts.guard;
    this.#reads = backend.reads;
    this.#onClose = onClose;
  }

  get configuration(): Readonly<CacheDefinition> {
    return effectiveDefinition(unproxied(this).#definition, this.policy, this.recordStats);
  }

  get isClosed(): boolean {
    return unproxied(this).#isClosed;
  }

  get size(): number {
    return unproxied(this).#engine.storage.size;
  }

  get recordStats(): boolean {
    return unproxied(this).#parts.statistics.isOn;
  }

  set recordStats(on: boolean) {
    unproxied(this).#parts.statistics.turn(checkBoolean(on, 'recordStats'));
  }

  async get(key: K, options?: ReadOptions): Promise<V | undefined> {
    const self = unproxied(this);
    const maxAge = readMaxAge(options);
    const check = self.#admit(key);
    if (check !== undefined) [key] = await self.#afterCheck(check, key);
    const id = self.#engine.identify(key);
    if (self.#readThrough === false) return self.#reads.get(key, id, maxAge);
    return self.#reads.getOrLoad(
      key,
      id,
      maxAge === undefined ? NO_OPTIONS : { ...NO_OPTIONS, maxAge },
    );
  }

  async getAll(keys: Iterable<K>, options?: ReadOptions): Promise<Map<K, V>> {
    const self = unproxied(this);
    const maxAge = readMaxAge(options);
    const { keyed, check } = self.#admitAll(keys);
    if (check) await check;
    if (!self.#readThrough) return self.#reads.getAll(keyed, maxAge);
    return self.#reads.getOrLoadAll(keyed, { ...NO_OPTIONS, maxAge });
  }

  async getEntry(key: K): Promise<CacheEntry<K, V> | undefined> {
    const self = unproxied(this);
    const check = self.#admit(key);
    if (check) [key] = await self.#afterCheck(check, key);
    const entry = await self.#reads.getEntry(key);
    return entry && { ...entry, value: self.#guard.copy(entry.value) };
  }

  async has(key: K): Promise<boolean> {
    const self = unproxied(this);
    const check = self.#admit(key);
    if (check) [key] = await self.#afterCheck(check, key);
    return self.#reads.has(key);
  }

  async *[Symbol.asyncIterator](): AsyncIterableIterator<[K, V]> {
    const self = unproxied(this);
    self.#checkReadable();
    for await (const pair of self.#reads.entries()) {
      yield pair;
      self.#checkReadable();
    }
  }

  async set(key: K, value: V | undefined, options?: OptionsOrTtl): Promise<void> {
    await unproxied(this).#swap(key, value, options, { isBlind: true });
  }

  async setAll(
    entries: Iterable<readonly [K, V | undefined]>,
    options?: OptionsOrTtl,
  ): Promise<void> {
    const self = unproxied(this);
    await self.#writes().setAll(readPairs(self.#engine, entries), readWriteOptions(options));
  }

  async getAndSet(key: K, value: V, options?: OptionsOrTtl): Promise<V | undefined> {
    const self = unproxied(this);
    return self.#guard.copy((await self.#swap(key, value, options)).old);
  }

  async setIfAbsent(key: K, value: V, options?: OptionsOrTtl): Promise<boolean> {
    const self = unproxied(this);
    self.#checkOpen();
    // Storing nothing where there is nothing must not become a deletion at the writer.
    if (value === undefined) return false;
    return (await self.#swap(key, value, options, { onlyIf: 'absent' })).acted;
  }

  async replace(key: K, value: V, options?: OptionsOrTtl): Promise<boolean> {
    return (await unproxied(this).#swap(key, value, options, { onlyIf: 'present' })).acted;
  }

  async getAndReplace(key: K, value: V, options?: OptionsOrTtl): Promise<V | undefined> {
    const self = unproxied(this);
    return self.#guard.copy((await self.#swap(key, value, options, { onlyIf: 'present' })).old);
  }

  async compareAndSet(
    key: K,
    expected: V | undefined,
    value: V | undefined,
    options?: OptionsOrTtl,
  ): Promise<boolean> {
    if (expected === undefined && value === undefined) return !(await this.has(key));
    return (await unproxied(this).#swap(key, value, options, { onlyIf: { expected } })).acted;
  }

  async delete(key: K): Promise<boolean> {
    return (await unproxied(this).#swap(key, undefined, undefined, { isBlind: true })).removed;
  }

  async deleteIfEquals(key: K, expected: V): Promise<boolean> {
    return (await this.compareAndSet(key, expected, undefined)) && expected !== undefined;
  }

  async getAndDelete(key: K): Promise<V | undefined> {
    const self = unproxied(this);
    return self.#guard.copy((await self.#swap(key, undefined, undefined)).old);
  }

  async deleteAll(...args: [keys?: Iterable<K>]): Promise<number> {
    const self = unproxied(this);
    const writes = self.#writes();
    // A list that turned out to be undefined must not empty the system of record.
    if (args.length === 0) return self.#invalidation().deleteAll();
    const { keyed, check } = self.#admitAll(args[0] as Iterable<K>);
    return writes.deleteAll(keyed, check);
  }

  async deleteByTag(tag: string): Promise<number> {
    return unproxied(this).#invalidation().deleteByTag(checkString(tag, 'tag'));
  }

  async expire(key: K): Promise<boolean> {
    const self = unproxied(this);
    const invalidation = self.#invalidation();
    const check = self.#admit(key);
    return invalidation.expire([self.#engine.identify(key), key], check);
  }

  async expireByTag(tag: string): Promise<number> {
    return unproxied(this).#invalidation().expireByTag(checkString(tag, 'tag'));
  }

  async clear(): Promise<void> {
    await unproxied(this).#invalidation().clear();
  }

  async getOrLoad(
    key: K,
    options?: LoadOptions<K, V> | Loader<K, V>,
    more?: LoadOptions<K, V> | Duration,
  ): Promise<V> {
    const self = unproxied(this);
    const checked = readLoadOptions(options, more);
    const check = self.#admit(key);
    if (check !== undefined) [key] = await self.#afterCheck(check, key);
    return self.#reads.getOrLoad(key, self.#engine.identify(key), checked) as V;
  }

  async getOrLoadEntry(
    key: K,
    options?: LoadOptions<K, V> | Loader<K, V>,
    more?: LoadOptions<K, V> | Duration,
  ): Promise<LoadedEntry<V>> {
    const self = unproxied(this);
    const checked = readLoadOptions(options, more);
    const check = self.#admit(key);
    if (check !== undefined) [key] = await self.#afterCheck(check, key);
    const id = self.#engine.identify(key);
    return withSource(checked, (traced) => self.#reads.getOrLoad(key, id, traced));
  }

  async getOrLoadAll(
    keys: Iterable<K>,
    options?: LoadOptions<K, V> | Loader<K, V>,
    more?: LoadOptions<K, V> | Duration,
  ): Promise<Map<K, V>> {
    const self = unproxied(this);
    const checked = readLoadOptions(options, more);
    const { keyed, check } = self.#admitAll(keys);
    if (check) await check;
    return self.#reads.getOrLoadAll(keyed, checked);
  }

  refresh(key: K): Promise<V | undefined> {
    const self = unproxied(this);
    // A load's failure has gone to onError already, and a periodic refresh that nobody awaits must
    // not crash a process that is shutting down. Any other refusal is the caller's mistake.
    let isSafeToIgnore = false;
    const refresh = async () => {
      const check = self.#admit(key);
      if (check) [key] = await self.#afterCheck(check, key);
      const refreshed = self.#reads.refresh(key, self.#engine.identify(key));
      isSafeToIgnore = true;
      return refreshed;
    };
    const result: Promise<V | undefined> = refresh().catch((error) => {
      if (isSafeToIgnore || self.#isClosed) result.catch(() => {});
      throw error;
    });
    return result;
  }

  async loadAll(keys: Iterable<K>, options: LoadAllOptions = {}): Promise<void> {
    const self = unproxied(this);
    checkOptionNames(options, 'loadAll', ['replaceExisting']);
    const replaceExisting = checkBoolean(options.replaceExisting ?? false, 'replaceExisting');
    const { keyed, check } = self.#admitAll(keys);
    if (check) await check;
    await self.#reads.loadAll(keyed, replaceExisting);
  }

  async invoke<Result>(key: K, processor: EntryProcessor<K, V, Result>): Promise<Awaited<Result>> {
    const self = unproxied(this);
    const writes = self.#writes();
    checkFunction(processor, 'processor');
    const how = {
      check: self.#admit(key),
      readThrough: self.#readThrough,
      sharesBatch: false,
    };
    return await writes.invoke([self.#engine.identify(key), key], processor, how);
  }

  async invokeAll<Result>(
    keys: Iterable<K>,
    processor: EntryProcessor<K, V, Result>,
  ): Promise<Map<K, PromiseSettledResult<Awaited<Result>>>> {
    const self = unproxied(this);
    const writes = self.#writes();
    checkFunction(processor, 'processor');
    const { keyed, check } = self.#admitAll(keys);
    const how = { check, readThrough: self.#readThrough, sharesBatch: true };
    const results = await allSettled(keyed.map((each) => writes.invoke(each, processor, how)));
    await check;
    return new Map(keyed.map(([, key], at) => [key, results[at]]));
  }

  addListener(listener: CacheListener<K, V>): () => void {
    const self = unproxied(this);
    self.#checkOpen();
    return self.#parts.hub.addListener(listener);
  }

  listeners(): CacheListener<K, V>[] {
    return unproxied(this).#parts.hub.listeners();
  }

  events(options: EventStreamOptions<K, V> = {}): AsyncIterableIterator<CacheEvent<K, V>> {
    const self = unproxied(this);
    self.#checkOpen();
    return self.#parts.hub.stream(options);
  }

  stats(): ManagedCacheStats {
    return unproxied(this).#parts.statistics.snapshot();
  }

  sizingAdvice(): SizingAdvice {
    return adviceOf(unproxied(this).#engine);
  }

  storeStatus(): StoreStatus | undefined {
    return unproxied(this).#backend.storeStatus();
  }

  resetStats(): void {
    unproxied(this).#parts.statistics.reset();
  }

  async cleanUp(): Promise<void> {
    const self = unproxied(this);
    self.#checkOpen();
    await self.#backend.cleanUp();
  }

  async close(): Promise<void> {
    const self = unproxied(this);
    if (!self.#isClosed) {
      self.#isClosed = true;
      self.#closing = self.#shutDown();
      self.#onClose(self.#closing);
    }
    // Closing waits for the listeners, so one of them cannot wait for it.
    if (!self.#parts.hub.isCalling) await self.#closing;
  }

  [asyncDispose](): Promise<void> {
    return this.close();
  }

  get [engineKey](): Engine<K, V> {
    return unproxied(this).#engine;
  }

  get [traits](): Traits<K> {
    return unproxied(this).#engine.settings;
  }

  #checkOpen(): void {
    if (this.#isClosed) throw new CacheClosedError(`Cache ${describe(this.name)} is closed.`);
  }

  /** Listeners may still read while closing waits for them. */
  #checkReadable(): void {
    if (this.#isClosed === true && !this.#parts.hub.isCalling) this.#checkOpen();
  }

  #admit(key: K): PendingCheck {
    this.#checkReadable();
    return this.#guard.checkKey(key);
  }

  /** Gives the key as it was before the wait. It is in a list, since a key may have a `then`. */
  async #afterCheck(check: PendingCheck, key: K): Promise<[K]> {
    const engine = this.#engine;
    const spare = spareOf(engine, key);
    let id: unknown;
    try {
      id = engine.identify(key);
    } finally {
      // The schema's objection to a key says more than the failure of `keyOf`.
      await check;
    }
    return [intactKey(engine, [id, key, spare]) ?? key];
  }

  #admitAll(keys: Iterable<K>): { keyed: readonly Keyed<K>[]; check: PendingCheck } {
    this.#checkReadable();
    const all = readKeys(this.#engine, keys);
    const check = this.#guard.checkAll(all);
    const keyed = distinct(this.#engine, all);
    return { keyed: check ? withSpares(this.#engine, keyed) : keyed, check };
  }

  #writes(): Operations<K, V> {
    this.#checkOpen();
    return this.#operations;
  }

  #invalidation(): Invalidation<K> {
    this.#checkOpen();
    return this.#backend.invalidation;
  }

  /** Aborts loads, finishes changes, delivers their events, and empties memory. */
  async #shutDown(): Promise<void> {
    const { engine, locks, hub } = this.#parts;
    engine.close();
    await locks.drained();
    await hub.close();
    await this.#backend.release();
  }

  #swap(
    key: K,
    value: V | undefined,
    options: OptionsOrTtl | undefined,
    how?: Pick<Swap<V>, 'onlyIf' | 'isBlind'>,
  ): Promise<Swapped<V>> {
    return this.#writes().swap(key, { value, options: readWriteOptions(options), ...how });
  }
}
