import type { CallOptions, Reloader } from '../cache/call-options.js';
import type { Engine } from '../cache/engine.js';
import type { Keyed } from '../cache/identity.js';
import { complete, present } from '../cache/keyed.js';
import type { CacheEntry } from '../cache/policy.js';
import { entryOf } from '../cache/policy-views.js';
import { NONE } from '../entries/relocation.js';
import type { Loads } from '../loading/loads.js';
import type { Reads } from './backend.js';
import { PATIENT } from './completion.js';
import type { Guard } from './guard.js';
import type { Parts } from './parts.js';
import type { Statistics } from './statistics.js';

/** The reads of a cache without a store. */
export class MemoryReads<K, V> implements Reads<K, V> {
  private readonly engine: Engine<K, V>;
  private readonly guard: Guard<K, V>;
  private readonly statistics: Statistics;
  private readonly loads: Loads<K, V>;

  constructor({ engine, guard, statistics }: Parts<K, V>, loads: Loads<K, V>) {
    this.engine = engine;
    this.guard = guard;
    this.statistics = statistics;
    this.loads = loads;
  }

  get(key: K, id: unknown, maxAge?: number): V | undefined {
    return this.guard.copy(this.lookUp(key, id, maxAge));
  }

  getOrLoad(key: K, id: unknown, options: CallOptions<K, V>): V | Promise<V | undefined> {
    const { guard } = this;
    const watched = this.guard.watchCall(options);
    const value = this.lookUp(key, id, options.maxAge, watched.loader);
    if (value === undefined)
      return this.loads.load(key, id, watched).then((loaded) => guard.copy(loaded));
    options.onSource?.('memory', this.engine.ageOf(id));
    return guard.copy(value);
  }

  getAll(keyed: readonly Keyed<K>[], maxAge: number | undefined): Map<K, V> {
    const values = keyed.map(([id, key]) => this.guard.copy(this.lookUp(key, id, maxAge, 'bulk')));
    return present(keyed, values);
  }

  async getOrLoadAll(keyed: readonly Keyed<K>[], options: CallOptions<K, V>): Promise<Map<K, V>> {
    const watched = this.guard.watchCall(options);
    const { maxAge, loader = 'bulk' } = watched;
    const cached = keyed.map(([id, key]) => this.lookUp(key, id, maxAge, loader));
    const values = await complete(keyed, cached, (missing) => this.loads.loadAll(missing, watched));
    const copies = values.map((value) => this.guard.copy(value));
    return present(keyed, copies);
  }

  async loadAll(keyed: readonly Keyed<K>[], replaceExisting: boolean): Promise<void> {
    const wanted = keyed.filter(([id]) => replaceExisting || this.engine.locate(id) === NONE);
    await this.loads.loadAll(wanted, PATIENT);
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
    const startedAt = statistics.startGet();
    const value = this.engine.reads.read(id, maxAge, loader, key);
    if (statistics.isOn) statistics.endGet(value !== undefined, startedAt);
    return value;
  }
}
