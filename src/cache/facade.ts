import { NONE } from '../entries/relocation.js';
import { Loads } from '../loading/loads.js';
import { withSource } from '../loading/source.js';
import type { SizingAdvice } from '../sizing/advice.js';
import { adviceOf } from '../sizing/advisor.js';
import {
  checkFunction,
  checkIterable,
  checkString,
  checkSynchronous,
  isSame,
} from '../support/checks.js';
import { Proxyable, unproxied } from '../support/proxies.js';
import { dispose } from '../support/symbols.js';
import type { Duration } from '../time/duration.js';
import type { Cache } from './cache.js';
import { readLoadOptions, readMaxAge, readWriteOptions } from './call-options.js';
import { isIntact } from './changed-keys.js';
import { computeNext } from './compute.js';
import type { Engine } from './engine.js';
import { EngineSink } from './engine-sink.js';
import { engineKey } from './internals.js';
import { complete, distinct, present, readPairs } from './keyed.js';
import type { LoadedEntry, Loader, LoadOptions, ReadOptions, WriteOptions } from './options.js';
import type { CacheEntry, CachePolicy } from './policy.js';
import { entryOf, viewsOf } from './policy-views.js';
import type { ReadPath } from './read-path.js';
import { CacheStats, Counters } from './stats.js';
import { type Traits, traits } from './traits.js';
import type { WritePath } from './write-path.js';

type OptionsOrTtl = WriteOptions | Duration;

/**
 * Checks each call's arguments and spells it out for the engine. `Cache` documents it.
 *
 * The hottest methods test for a proxy themselves: calling `unproxied` slows an update by a fifth.
 */
export class CacheFacade<K, V> extends Proxyable implements Cache<K, V> {
  readonly #engine: Engine<K, V>;
  readonly #reads: ReadPath<K, V>;
  readonly #writes: WritePath<K, V>;
  #startedLoads: Loads<K, V> | undefined;
  #policy: CachePolicy<K, V> | undefined;

  constructor(engine: Engine<K, V>) {
    super();
    this.#engine = engine;
    this.#reads = engine.reads;
    this.#writes = engine.writes;
    const { loader, bulkLoader } = engine.settings;
    if (loader ?? bulkLoader) this.#loads();
  }

  get size(): number {
    return unproxied(this).#engine.storage.size;
  }

  get isClosed(): boolean {
    return unproxied(this).#engine.closed;
  }

  get recordStats(): boolean {
    return unproxied(this).#engine.counters !== undefined;
  }

  get policy(): CachePolicy<K, V> {
    const self = unproxied(this);
    self.#policy ??= viewsOf(self.#engine, () => self.#loads());
    return self.#policy;
  }

  get(key: K, options?: ReadOptions): V | undefined {
    const self = #engine in this ? this : unproxied<this>(this);
    return self.#reads.read(self.#engine.identify(key), readMaxAge(options), undefined, key);
  }

  set(key: K, value: V | undefined, options?: OptionsOrTtl): this {
    const self = #engine in this ? this : unproxied<this>(this);
    self.#writes.write(key, self.#engine.identify(key), value, readWriteOptions(options));
    return this;
  }

  has(key: K): boolean {
    const self = #engine in this ? this : unproxied<this>(this);
    return self.#engine.look(self.#engine.identify(key)) !== NONE;
  }

  delete(key: K): boolean {
    const engine = unproxied(this).#engine;
    const removed = engine.remove(engine.identify(key));
    engine.deliver();
    return removed;
  }

  clear(): void {
    unproxied(this).#engine.clear();
  }

  peek(key: K): V | undefined {
    const self = unproxied(this);
    return self.#engine.peek(self.#engine.identify(key));
  }

  getEntry(key: K): CacheEntry<K, V> | undefined {
    return entryOf(unproxied(this).#engine, key);
  }

  *keys(): IterableIterator<K> {
    const self = unproxied(this);
    for (const slot of self.#liveSlots()) yield self.#engine.entries.keyAt(slot);
  }

  *values(): IterableIterator<V> {
    const self = unproxied(this);
    for (const slot of self.#liveSlots()) yield self.#engine.entries.valueAt(slot) as V;
  }

  *entries(): IterableIterator<[K, V]> {
    const self = unproxied(this);
    const { entries } = self.#engine;
    for (const slot of self.#liveSlots()) yield [entries.keyAt(slot), entries.valueAt(slot) as V];
  }

  [Symbol.iterator](): IterableIterator<[K, V]> {
    return this.entries();
  }

  forEach(callback: (value: V, key: K, cache: this) => void, thisArg?: unknown): void {
    checkFunction(callback, 'callback');
    for (const [key, value] of this.entries()) callback.call(thisArg, value, key, this);
  }

  getAll(keys: Iterable<K>, options?: ReadOptions): Map<K, V> {
    const self = unproxied(this);
    const maxAge = readMaxAge(options);
    const keyed = distinct(self.#engine, keys);
    const values = keyed.map(([id, key]) => self.#reads.read(id, maxAge, 'bulk', key));
    return present(keyed, values);
  }

  setAll(entries: Iterable<readonly [K, V | undefined]>, options?: OptionsOrTtl): this {
    const self = unproxied(this);
    const engine = self.#engine;
    const checked = readWriteOptions(options);
    const changes = readPairs(engine, entries).map(([key, value]) => {
      const id = engine.identify(key);
      if (value === undefined) return { id };
      return { id, write: self.#writes.prepare(key, id, value, checked) };
    });
    try {
      for (const { id, write } of changes) {
        if (write) self.#writes.apply(write);
        else engine.remove(id);
      }
    } finally {
      engine.deliver();
    }
    return this;
  }

  deleteAll(keys: Iterable<K>): number {
    const self = unproxied(this);
    const identify = (key: K) => self.#engine.identify(key);
    return self.#removeAll(Array.from(checkIterable(keys, 'keys'), identify));
  }

  deleteByTag(tag: string): number {
    return unproxied(this).#removeTagged(tag);
  }

  expire(key: K): boolean {
    const self = unproxied(this);
    return self.#removeAll([self.#engine.identify(key)], true) > 0;
  }

  expireByTag(tag: string): number {
    return unproxied(this).#removeTagged(tag, true);
  }

  deleteWhere(predicate: (value: V, key: K) => boolean): number {
    const self = unproxied(this);
    checkFunction(predicate, 'predicate');
    const { entries } = self.#engine;
    const matches = (value: V, key: K) => checkSynchronous(predicate(value, key), 'The predicate');
    const ids = [];
    // Expired values are offered too while they could still stand in for a failed load.
    for (const slot of self.#engine.rules.grace > 0 ? entries.slots() : self.#liveSlots()) {
      if (entries.isCollected(slot)) continue;
      const id = entries.idAt(slot);
      const key = entries.keyAt(slot);
      // A key object that has been reused since cannot say whether its entry is meant.
      if (matches(entries.valueAt(slot) as V, key) || !isIntact(self.#engine, key, id))
        ids.push(id);
    }
    self.#startedLoads?.revokeWhere(matches);
    return self.#removeAll(ids);
  }

  getOrInsert(key: K, value: V, options?: OptionsOrTtl): V {
    return this.getOrInsertComputed(key, () => value, options) as V;
  }

  getOrInsertComputed<Result extends V | undefined>(
    key: K,
    compute: (key: K) => Result,
    options?: OptionsOrTtl,
  ): V | Extract<Result, undefined> {
    const self = #engine in this ? this : unproxied<this>(this);
    const engine = self.#engine;
    checkFunction(compute, 'compute');
    const checked = readWriteOptions(options);
    const id = engine.identify(key);
    let value = self.#reads.read(id, undefined, undefined, key);
    if (value === undefined) {
      value = compute(key);
      if (value !== undefined) self.#writes.write(key, id, value, checked);
    }
    return value as V;
  }

  getAndSet(key: K, value: V | undefined, options?: OptionsOrTtl): V | undefined {
    const engine = unproxied(this).#engine;
    const checked = readWriteOptions(options);
    const id = engine.identify(key);
    const old = engine.peek(id);
    engine.advisor?.lookedUp(id, old !== undefined);
    engine.writes.write(key, id, value, checked);
    if (old === undefined) engine.reads.misses++;
    else engine.reads.hits++;
    return old;
  }

  setIfAbsent(key: K, value: V, options?: OptionsOrTtl): boolean {
    return unproxied(this).#writeIf(
      (old) => old === undefined && value !== undefined,
      key,
      value,
      options,
    );
  }

  replace(key: K, value: V, options?: OptionsOrTtl): boolean {
    return unproxied(this).#writeIf((old) => old !== undefined, key, value, options);
  }

  compareAndSet(
    key: K,
    expected: V | undefined,
    value: V | undefined,
    options?: OptionsOrTtl,
  ): boolean {
    return unproxied(this).#writeIf((old) => isSame(old, expected), key, value, options);
  }

  deleteIfEquals(key: K, expected: V): boolean {
    return expected !== undefined && this.compareAndSet(key, expected, undefined);
  }

  compute<Result extends V | undefined>(
    key: K,
    next: (old: V | undefined, key: K) => Result,
    options?: OptionsOrTtl,
  ): Result {
    const self = unproxied(this);
    const engine = self.#engine;
    checkFunction(next, 'The function given to compute');
    const checked = readWriteOptions(options);
    const id = engine.identify(key);
    const value = computeNext(engine, key, id, next);
    self.#writes.write(key, id, value, self.#writes.keepingTags(id, checked));
    return value;
  }

  getOrLoad(
    key: K,
    options?: LoadOptions<K, V> | Loader<K, V>,
    more?: LoadOptions<K, V> | Duration,
  ): Promise<V> {
    const self = #engine in this ? this : unproxied<this>(this);
    const engine = self.#engine;
    try {
      const checked = readLoadOptions(options, more);
      if (checked.signal?.aborted) throw checked.signal.reason;
      const loads = self.#loads();
      const id = engine.identify(key);
      const value = self.#reads.read(id, checked.maxAge, checked.loader, key);
      return value === undefined
        ? (loads.load(key, id, checked) as Promise<V>)
        : Promise.resolve(value);
    } catch (error) {
      return Promise.reject(error);
    }
  }

  async getOrLoadEntry(
    key: K,
    options?: LoadOptions<K, V> | Loader<K, V>,
    more?: LoadOptions<K, V> | Duration,
  ): Promise<LoadedEntry<V>> {
    const self = unproxied(this);
    const checked = readLoadOptions(options, more);
    if (checked.signal?.aborted) throw checked.signal.reason;
    const loads = self.#loads();
    const id = self.#engine.identify(key);
    const age = self.#engine.ageOf(id);
    const value = self.#reads.read(id, checked.maxAge, checked.loader, key);
    if (value !== undefined) return { value, age, source: 'memory' };
    return withSource(checked, (traced) => loads.load(key, id, traced));
  }

  async getOrLoadAll(
    keys: Iterable<K>,
    options?: LoadOptions<K, V> | Loader<K, V>,
    more?: LoadOptions<K, V> | Duration,
  ): Promise<Map<K, V>> {
    const self = unproxied(this);
    const checked = readLoadOptions(options, more);
    if (checked.signal?.aborted) throw checked.signal.reason;
    const loads = self.#loads();
    const keyed = distinct(self.#engine, keys);
    const { maxAge, loader = 'bulk' } = checked;
    const cached = keyed.map(([id, key]) => self.#reads.read(id, maxAge, loader, key));
    const values = await complete(keyed, cached, (missing) => loads.loadAll(missing, checked));
    return present(keyed, values);
  }

  refresh(key: K): Promise<V | undefined> {
    const self = unproxied(this);
    try {
      return self.#loads().refresh(key, self.#engine.identify(key));
    } catch (error) {
      return self.#refuseRefresh(error);
    }
  }

  refreshAll(keys: Iterable<K>): Promise<Map<K, V>> {
    const self = unproxied(this);
    try {
      const keyed = distinct(self.#engine, keys);
      const refreshes = self.#loads().refreshAll(keyed);
      const result = refreshes.then((values) => present(keyed, values));
      // Each failure has gone to onError already.
      result.catch(() => {});
      return result;
    } catch (error) {
      return self.#refuseRefresh(error);
    }
  }

  stats(): CacheStats {
    const { counters, reads } = unproxied(this).#engine;
    if (counters === undefined) return new CacheStats(new Counters());
    return new CacheStats({ ...counters, hitCount: reads.hits, missCount: reads.misses });
  }

  sizingAdvice(): SizingAdvice {
    return adviceOf(unproxied(this).#engine);
  }

  cleanUp(): void {
    unproxied(this).#engine.cleanUp();
  }

  close(): void {
    unproxied(this).#engine.close();
  }

  [dispose](): void {
    this.close();
  }

  get [engineKey](): Engine<K, V> {
    return unproxied(this).#engine;
  }

  get [traits](): Traits<K> {
    return unproxied(this).#engine.settings;
  }

  /** Node's `console.log` shows the entries, as it does for a `Map`. */
  [Symbol.for('nodejs.util.inspect.custom')](): Map<K, V> {
    return new Map(this);
  }

  #loads(): Loads<K, V> {
    return this.#startedLoads ?? this.#startLoads();
  }

  #startLoads(): Loads<K, V> {
    const engine = this.#engine;
    this.#startedLoads = new Loads(engine, engine.counters, new EngineSink(engine));
    engine.loads = this.#startedLoads;
    return this.#startedLoads;
  }

  /** A periodic refresh that nobody awaits must not crash a process that is shutting down. */
  #refuseRefresh(error: unknown): Promise<never> {
    const refusal = Promise.reject(error);
    if (this.#engine.closed) refusal.catch(() => {});
    return refusal;
  }

  *#liveSlots(): Generator<number> {
    for (const slot of this.#engine.entries.slots()) if (this.#engine.isLive(slot)) yield slot;
  }

  #removeTagged(tag: string, keepsStale?: boolean): number {
    checkString(tag, 'tag');
    this.#startedLoads?.revokeTagged(tag);
    return this.#removeAll(this.#engine.storage.idsWith(tag), keepsStale);
  }

  #removeAll(ids: readonly unknown[], keepsStale?: boolean): number {
    const engine = this.#engine;
    let removed = 0;
    for (const id of ids) if (keepsStale ? engine.expire(id) : engine.remove(id)) removed++;
    engine.deliver();
    return removed;
  }

  #writeIf(
    condition: (old: V | undefined) => boolean,
    key: K,
    value: V | undefined,
    options: OptionsOrTtl | undefined,
  ): boolean {
    const engine = this.#engine;
    const checked = readWriteOptions(options);
    const id = engine.identify(key);
    if (!condition(engine.peek(id))) return false;
    this.#writes.write(key, id, value, this.#writes.keepingTags(id, checked));
    return true;
  }
}
