import { type CallOptions, NO_OPTIONS } from '../../cache/call-options.js';
import { intactKey, spareOf, withSpares } from '../../cache/changed-keys.js';
import type { Engine, Reloader } from '../../cache/engine.js';
import { complete, type Keyed, present } from '../../cache/keyed.js';
import type { CacheEntry } from '../../cache/policy.js';
import { entryOf } from '../../cache/policy-views.js';
import { unlessAborted } from '../../loading/abort.js';
import { checkStoreId } from '../../stores/ids.js';
import type { StoreId, StoreRecord } from '../../stores/store.js';
import { LoadCycleError } from '../../support/errors.js';
import type { Guard } from '../guard.js';
import { guardLoader, type Reading } from '../reads.js';
import type { Statistics } from '../statistics.js';
import type { Sighting } from './claims.js';
import type { StoredParts } from './parts.js';
import type { StoredLoads } from './stored-loads.js';
import type { Tier } from './tier.js';

interface ReadTerms<K, V> {
  readonly maxAge: number | undefined;
  readonly loader: Reloader<K, V> | undefined;
}

interface Found<V> {
  readonly values: (V | undefined)[];
  /** What the store had for each id that was a miss. */
  readonly misses: Map<unknown, Sighting>;
}

/** The reads of a cache with a store: memory first, then the store, then the loader. */
export class StoredReads<K, V> implements Reading<K, V> {
  private readonly tier: Tier<K, V>;
  private readonly loading: StoredLoads<K, V>;
  private readonly guard: Guard<K, V>;
  private readonly statistics: Statistics;
  private readonly engine: Engine<K, V>;

  constructor({ tier, memory, loading, guard, statistics }: StoredParts<K, V>) {
    this.engine = memory.engine;
    this.tier = tier;
    this.loading = loading;
    this.guard = guard;
    this.statistics = statistics;
  }

  get(key: K, id: unknown, maxAge?: number): V | Promise<V | undefined> {
    const startedAt = this.startTiming();
    const value = this.inMemory(key, id, maxAge, undefined);
    if (value !== undefined) return this.serve(value, startedAt);
    const found = this.lookBehind(
      [[id, key]],
      [undefined],
      { maxAge, loader: undefined },
      startedAt,
    );
    return found.then(({ values }) => this.guard.copy(values[0]));
  }

  getOrLoad(key: K, id: unknown, options: CallOptions<K, V>): V | Promise<V | undefined> {
    const watched = guardLoader(this.guard, options);
    const startedAt = this.startTiming();
    const value = this.inMemory(key, id, options.maxAge, watched.loader);
    if (value !== undefined) return this.serve(value, startedAt);
    if (!this.tier.mayUseMemory() || !this.loading.isLoadingAbsent(id)) {
      return this.findOrLoad(key, id, watched, startedAt);
    }
    this.statistics.endGet(false, startedAt);
    return this.loading.loads.load(key, id, watched).then((loaded) => this.guard.copy(loaded));
  }

  async getAll(keyed: readonly Keyed<K>[], maxAge: number | undefined): Promise<Map<K, V>> {
    const { values } = await this.lookUp(keyed, { maxAge, loader: 'bulk' });
    return this.copied(keyed, values);
  }

  async getOrLoadAll(given: readonly Keyed<K>[], options: CallOptions<K, V>): Promise<Map<K, V>> {
    const { loading } = this;
    const watched = guardLoader(this.guard, options);
    const keyed = withSpares(this.engine, given);
    const { maxAge, loader = 'bulk' } = watched;
    const cycle = keyed.find(([id]) => loading.isCalledBy(id));
    const { values, misses } = await unlessAborted(
      this.lookUp(keyed, { maxAge, loader }),
      options.signal,
    );
    if (cycle && misses.has(cycle[0])) throw new LoadCycleError(cycle[1]);
    const load = (missing: Keyed<K>[]) =>
      loading.having(misses, () => loading.loads.loadAll(missing, watched));
    return this.copied(keyed, await complete(keyed, values, load));
  }

  async loadAll(given: readonly Keyed<K>[], replaceExisting: boolean): Promise<void> {
    const { tier, loading } = this;
    const keyed = withSpares(this.engine, given);
    const ids = keyed.map(([id]) => checkStoreId(id));
    const seen = await this.sight(ids, 'peek');
    const wanted = keyed.filter((_, at) => replaceExisting || !tier.isLive(recordIn(seen[at])));
    const sightings = new Map(ids.map((id, at) => [id, seen[at]]));
    await loading.having(sightings, () => loading.loads.loadAll(wanted, NO_OPTIONS));
  }

  refresh(key: K, id: unknown): Promise<V | undefined> {
    return this.loading.loads
      .refresh(key, checkStoreId(id))
      .then((value) => this.guard.copy(value));
  }

  async has(key: K): Promise<boolean> {
    return (await this.getEntry(key)) !== undefined;
  }

  async getEntry(key: K): Promise<CacheEntry<K, V> | undefined> {
    const { tier } = this;
    const { engine } = tier.copies;
    const copy = tier.mayUseMemory() ? entryOf(engine, key) : undefined;
    if (copy) return copy;
    const id = checkStoreId(engine.identify(key));
    const spare = spareOf(engine, key);
    const [seen] = await this.sight([id], 'peek');
    key = intactKey(engine, [id, key, spare]) ?? key;
    if (seen === 'unreachable') return entryOf(engine, key);
    const record = recordIn(seen);
    if (!tier.isLive(record)) return undefined;
    const entry = tier.workbench.holding(record, (bench) => entryOf(bench.engine, key));
    return entry && { ...entry, weight: engine.writer.weigh(entry.key, entry.value) };
  }

  /** Walks the store, and leaves memory to the entries that are hot. */
  async *entries(): AsyncGenerator<[K, V]> {
    const { tier } = this;
    const { link } = tier;
    for await (const records of link.scan()) {
      const watch = link.watches.start(records.map(({ id }) => id));
      try {
        for (const scanned of records) {
          const [record] = watch.isOvertaken(scanned.id)
            ? await link.peek([scanned.id]).catch(tier.health.rethrow)
            : [scanned];
          const value = record && tier.readRecord(record, undefined, 'bulk');
          if (value === undefined) continue;
          yield [scanned.key as K, await this.serve(value)];
        }
      } finally {
        watch.end();
      }
    }
  }

  private startTiming(): number | undefined {
    return this.statistics.isOn ? this.statistics.startGet() : undefined;
  }

  private inMemory(key: K, id: unknown, maxAge?: number, loader?: Reloader<K, V>): V | undefined {
    const { tier } = this;
    this.engine.tap?.lookedUp(id);
    return tier.mayUseMemory() ? tier.readCopy(id as StoreId, maxAge, loader, key) : undefined;
  }

  /** Counts a hit, and gives it out once the store knows of any deadline that it cannot wait for. */
  private serve(value: V, startedAt?: number): V | Promise<V> {
    if (this.statistics.isOn) this.statistics.endGet(true, startedAt);
    const touched = this.tier.link.touches.sendUrgent();
    return touched ? touched.then(() => this.guard.copy(value)) : this.guard.copy(value);
  }

  private async findOrLoad(
    key: K,
    id: unknown,
    options: CallOptions<K, V>,
    startedAt: number | undefined,
  ): Promise<V | undefined> {
    const { loading, guard } = this;
    const spare = spareOf(this.engine, key);
    const isCycle = loading.isCalledBy(id);
    const found = this.lookBehind([[id, key]], [undefined], options, startedAt);
    const { values, misses } = await unlessAborted(found, options.signal);
    if (values[0] !== undefined) return guard.copy(values[0]);
    if (isCycle) throw new LoadCycleError(key);
    return guard.copy(
      await loading.having(misses, () => loading.loads.load(key, id, options, spare)),
    );
  }

  private lookUp(keyed: readonly Keyed<K>[], options: ReadTerms<K, V>): Promise<Found<V>> {
    const ids = keyed.map(([id]) => checkStoreId(id));
    const { tier } = this;
    const startedAt = this.startTiming();
    for (const id of ids) this.engine.tap?.lookedUp(id);
    const mayUseMemory = tier.mayUseMemory();
    const values = ids.map((id, at) =>
      mayUseMemory ? tier.readCopy(id, options.maxAge, options.loader, keyed[at][1]) : undefined,
    );
    return this.lookBehind(keyed, values, options, startedAt);
  }

  /** Fills the gaps in `values` from the store or, if that is down, from whatever memory has. */
  private async lookBehind(
    keyed: readonly Keyed<K>[],
    values: (V | undefined)[],
    { maxAge, loader }: ReadTerms<K, V>,
    startedAt: number | undefined,
  ): Promise<Found<V>> {
    const { tier, statistics } = this;
    const misses = new Map<unknown, Sighting>();
    const wanted = keyed
      .filter((_, at) => values[at] === undefined)
      .map(([id]) => checkStoreId(id));
    const seen = wanted.length > 0 ? await this.sight(wanted, 'fetch') : [];
    for (let at = 0, next = 0; next < wanted.length; at++) {
      if (values[at] !== undefined) continue;
      const id = wanted[next];
      const [, key] = keyed[at];
      const sighting = seen[next++];
      if (sighting === 'unreachable') values[at] = tier.readCopy(id, maxAge, loader, key);
      else if (sighting !== 'absent') values[at] = tier.readRecord(sighting, maxAge, loader, key);
      if (values[at] === undefined) misses.set(id, sighting);
    }
    statistics.endGets(keyed.length - misses.size, misses.size, startedAt);
    const touched = tier.link.touches.sendUrgent();
    if (touched) await touched;
    return { values, misses };
  }

  private sight(ids: readonly StoreId[], how: 'fetch' | 'peek'): Promise<Sighting[]> {
    const { link, health } = this.tier;
    return link[how](ids).then(
      (records) => records.map((record) => record ?? 'absent'),
      (error) => {
        health.absorb(error);
        return ids.map(() => 'unreachable');
      },
    );
  }

  private copied(keyed: readonly Keyed<K>[], values: readonly (V | undefined)[]): Map<K, V> {
    const copies = values.map((value) => this.guard.copy(value));
    return present(keyed, copies);
  }
}

function recordIn(sighting: Sighting): StoreRecord | undefined {
  return typeof sighting === 'string' ? undefined : sighting;
}
