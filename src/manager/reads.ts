import { type CallOptions, NO_OPTIONS } from '../cache/call-options.js';
import type { Engine, Reloader } from '../cache/engine.js';
import { complete, type Keyed, present } from '../cache/keyed.js';
import type { CacheEntry } from '../cache/policy.js';
import { entryOf } from '../cache/policy-views.js';
import { NONE } from '../entries/relocation.js';
import type { Loads } from '../loading/loads.js';
import type { Guard } from './guard.js';
import type { Statistics } from './statistics.js';

type Eventually<T> = T | Promise<T>;

/** A managed cache's reads and loads. What they return is the caller's own copy. */
export interface Reading<K, V> {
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

/** The reads of a cache without a store. */
export class Reads<K, V> implements Reading<K, V> {
  private readonly engine: Engine<K, V>;
  private readonly loads: Loads<K, V>;
  private readonly guard: Guard<K, V>;
  private readonly statistics: Statistics;

  constructor(engine: Engine<K, V>, loads: Loads<K, V>, guard: Guard<K, V>, counts: Statistics) {
    this.engine = engine;
    this.loads = loads;
    this.guard = guard;
    this.statistics = counts;
  }

  get(key: K, id: unknown, maxAge?: number): V | undefined {
    return this.guard.copy(this.lookUp(key, id, maxAge));
  }

  getOrLoad(key: K, id: unknown, options: CallOptions<K, V>): V | Promise<V | undefined> {
    const { guard } = this;
    const watched = guardLoader(this.guard, options);
    const value = this.lookUp(key, id, options.maxAge, watched.loader);
    if (value !== undefined) return guard.copy(value);
    return this.loads.load(key, id, watched).then((loaded) => guard.copy(loaded));
  }

  getAll(keyed: readonly Keyed<K>[], maxAge: number | undefined): Map<K, V> {
    const values = keyed.map(([id, key]) => this.guard.copy(this.lookUp(key, id, maxAge, 'bulk')));
    return present(keyed, values);
  }

  async getOrLoadAll(keyed: readonly Keyed<K>[], options: CallOptions<K, V>): Promise<Map<K, V>> {
    const watched = guardLoader(this.guard, options);
    const { maxAge, loader = 'bulk' } = watched;
    const cached = keyed.map(([id, key]) => this.lookUp(key, id, maxAge, loader));
    const values = await complete(keyed, cached, (missing) => this.loads.loadAll(missing, watched));
    const copies = values.map((value) => this.guard.copy(value));
    return present(keyed, copies);
  }

  async loadAll(keyed: readonly Keyed<K>[], replaceExisting: boolean): Promise<void> {
    const wanted = keyed.filter(([id]) => replaceExisting || this.engine.locate(id) === NONE);
    await this.loads.loadAll(wanted, NO_OPTIONS);
  }

  refresh(key: K, id: unknown): Promise<V | undefined> {
    return this.loads.refresh(key, id).then((value) => this.guard.copy(value));
  }

  has(key: K): boolean {
    return this.engine.look(this.engine.identify(key)) !== NONE;
  }

  getEntry(key: K): CacheEntry<K, V> | undefined {
    return entryOf(this.engine, key);
  }

  *entries(): Generator<[K, V]> {
    const { entries } = this.engine;
    for (const slot of entries.slots()) {
      if (!this.engine.isLive(slot)) continue;
      const key = entries.keyAt(slot);
      const value = this.guard.copy(this.lookUp(key, entries.idAt(slot), undefined, 'bulk'));
      if (value !== undefined) yield [key, value];
    }
  }

  private lookUp(
    key: K,
    id: unknown,
    maxAge: number | undefined,
    loader?: Reloader<K, V>,
  ): V | undefined {
    const { statistics } = this;
    const startedAt = statistics.isOn ? statistics.startGet() : undefined;
    const value = this.engine.reader.read(id, maxAge, loader, key);
    if (statistics.isOn) statistics.endGet(value !== undefined, startedAt);
    return value;
  }
}

/** Throws for a caller who has given up already, and puts the caller's own loader under guard. */
export function guardLoader<K, V>(
  guard: Guard<K, V>,
  options: CallOptions<K, V>,
): CallOptions<K, V> {
  if (options.signal?.aborted) throw options.signal.reason;
  const loader = guard.watchLoader(options.loader);
  return loader === options.loader ? options : { ...options, loader };
}
