import type { CallOptions, Reloader } from '../../cache/call-options.js';
import { intactKey, spareOf, withSpares } from '../../cache/changed-keys.js';
import type { Keyed } from '../../cache/identity.js';
import { complete, present } from '../../cache/keyed.js';
import type { CacheEntry } from '../../cache/policy.js';
import { entryOf } from '../../cache/policy-views.js';
import { NONE } from '../../entries/relocation.js';
import { unlessAborted } from '../../loading/abort.js';
import { checkStoreId } from '../../stores/ids.js';
import type { StoreId, StoreRecord } from '../../stores/store.js';
import { LoadCycleError } from '../../support/errors.js';
import type { Eventually, Reads } from '../backend.js';
import { PATIENT } from '../completion.js';
import type { TieredLoads } from './load.js';
import { UNSTORED } from './local.js';
import type { Tiers } from './parts.js';
import type { Lookup } from './remote.js';
import { lookUpWithin } from './soft-timeout.js';

/** What a read will accept, and what it refreshes with. */
interface Wants<K, V> {
  readonly maxAge?: number | undefined;
  readonly loader?: Reloader<K, V> | undefined;
}

/** The reads of a cache with a store: memory first, then the store, then the loader. */
export class TieredReads<K, V> implements Reads<K, V> {
  private readonly tiers: Tiers<K, V>;
  private readonly loading: TieredLoads<K, V>;

  constructor(tiers: Tiers<K, V>, loading: TieredLoads<K, V>) {
    this.tiers = tiers;
    this.loading = loading;
  }

  get(key: K, id: unknown, maxAge?: number): Eventually<V | undefined> {
    const startedAt = this.tiers.statistics.startGet();
    const copy = this.fromMemory(key, id, maxAge, undefined);
    if (copy !== undefined) return this.serve(copy, startedAt);
    return this.tiers.remote
      .lookUp([checkStoreId(id)], 'live')
      .then(([lookup]) => this.serve(this.fromStore(key, id, lookup, { maxAge }), startedAt));
  }

  getOrLoad(key: K, id: unknown, given: CallOptions<K, V>): Eventually<V | undefined> {
    const options = this.tiers.guard.watchCall(given);
    const startedAt = this.tiers.statistics.startGet();
    const copy = this.fromMemory(key, id, options.maxAge, options.loader);
    if (copy === undefined) return this.findOrLoad(key, checkStoreId(id), options, startedAt);
    options.onSource?.('memory', this.tiers.engine.ageOf(id));
    return this.serve(copy, startedAt);
  }

  private async findOrLoad(
    key: K,
    id: StoreId,
    options: CallOptions<K, V>,
    startedAt: number | undefined,
  ): Promise<V | undefined> {
    const { engine, guard, statistics } = this.tiers;
    const spare = spareOf(engine, key);
    const isCycle = this.loading.isCalledBy(id);
    let lookup = this.loading.knownMiss(id, options);
    if (lookup === undefined) {
      const answer = await this.lookUp([id], options);
      [lookup] = answer.lookups;
      const found = this.fromStore(key, id, lookup, options);
      if (found !== undefined) {
        this.noteSource(id, lookup, answer.isLate, options);
        return this.serve(found, startedAt);
      }
      options = answer.options;
    }
    statistics.endGet(false, startedAt);
    if (isCycle) throw new LoadCycleError(key);
    const lookups = new Map([[id, lookup]]);
    return guard.copy(await this.loading.loads.load(key, id, { ...options, lookups }, spare));
  }

  /** Asks the store for a caller who may load. Its `options` have what is left of the soft timeout. */
  private async lookUp(ids: readonly StoreId[], options: CallOptions<K, V>) {
    const { engine, remote } = this.tiers;
    const { signal, softTimeout = engine.settings.softTimeout ?? Infinity } = options;
    if (softTimeout === Infinity) {
      const lookups = await unlessAborted(remote.lookUp(ids, 'liveAndStale'), signal);
      return { lookups, isLate: false, options };
    }
    const endsAt = engine.clock.now() + softTimeout;
    const answer = await unlessAborted(lookUpWithin(this.tiers, ids, softTimeout), signal);
    const left = answer.isLate ? 0 : Math.max(0, endsAt - engine.clock.now());
    return { ...answer, options: { ...options, softTimeout: left } };
  }

  private noteSource(
    id: unknown,
    lookup: Lookup,
    isLate: boolean,
    { onSource }: CallOptions<K, V>,
  ): void {
    const { engine, counters, lifetimes } = this.tiers;
    if (isLate) {
      counters.staleCount++;
      counters.softTimeoutCount++;
    }
    if (typeof lookup !== 'object') onSource?.('memory', engine.ageOf(id));
    else onSource?.(isLate ? 'stale' : 'store', lifetimes.ageOf(lookup));
  }

  private fromMemory(key: K, id: unknown, maxAge?: number, loader?: Reloader<K, V>): V | undefined {
    const { engine, remote, lifetimes } = this.tiers;
    if (!remote.mayUseMemory()) return void engine.tap?.lookedUp(id);
    if (!lifetimes.readsMoveDeadlines) return engine.reads.read(id, maxAge, loader, key);
    return this.touching(id, () => engine.reads.read(id, maxAge, loader, key));
  }

  /** If the store is down, whatever memory has will do. */
  private fromStore(key: K, id: unknown, lookup: Lookup, wants: Wants<K, V>): V | undefined {
    if (lookup === 'absent') return undefined;
    return lookup === 'unreachable'
      ? this.readCopy(key, id, wants)
      : this.readRecord(key, lookup, wants);
  }

  /** Has a read's effects on a record: it may move its deadlines, and start its refresh. */
  readRecord(key: K, record: StoreRecord, wants: Wants<K, V>): V | undefined {
    const { engine, local, remote, lifetimes } = this.tiers;
    const { id, version } = record;
    const { mayRefresh } = engine.storage.ages;
    // A copy knows of failed refreshes, and has deadlines of its own to move.
    const isForCopy =
      (mayRefresh || lifetimes.readsMoveDeadlines) && local.versionOf(id) === version;
    const copy = isForCopy ? this.readCopy(key, id, wants) : undefined;
    if (copy !== undefined || !lifetimes.isLive(record)) return copy;
    if (wants.maxAge !== undefined && lifetimes.ageOf(record) >= wants.maxAge) return undefined;
    if (lifetimes.readsMoveDeadlines) {
      remote.touches.move(id, version, record, lifetimes.afterRead(record));
    }
    if (mayRefresh && lifetimes.refreshableAfter(record) === 0) {
      const reloadKey = engine.reads.keyToRefresh(id, record.key as K, key, wants.loader);
      this.loading.refreshInBackground(reloadKey, record, wants.loader);
    }
    return record.value as V;
  }

  private readCopy(key: K, id: unknown, { maxAge, loader }: Wants<K, V>): V | undefined {
    const { entries, reads } = this.tiers.engine;
    const slot = entries.find(id);
    if (slot === NONE) return undefined;
    if (!this.tiers.lifetimes.readsMoveDeadlines) return reads.readAt(slot, maxAge, loader, key);
    return this.touching(id, () => reads.readAt(slot, maxAge, loader, key));
  }

  /** Reads a copy, and passes on to the store what that does to its deadlines. */
  private touching(id: unknown, read: () => V | undefined): V | undefined {
    const { local, remote } = this.tiers;
    const version = local.versionOf(id);
    const before = local.deadlinesOf(id);
    const value = read();
    const after = local.deadlinesOf(id);
    if (before && after && version !== undefined && version !== UNSTORED) {
      remote.touches.move(id as StoreId, version, before, after);
    }
    return value;
  }

  /** Counts a read, and answers once the store knows of any deadline that it cannot wait for. */
  private serve(value: V | undefined, startedAt?: number): Eventually<V | undefined> {
    const { statistics, remote, guard } = this.tiers;
    if (statistics.isOn) statistics.endGet(value !== undefined, startedAt);
    const touched = remote.touches.sendUrgent();
    return touched ? touched.then(() => guard.copy(value)) : guard.copy(value);
  }

  // The same three steps for many keys.

  async getAll(keyed: readonly Keyed<K>[], maxAge: number | undefined): Promise<Map<K, V>> {
    const { values } = await this.findAll(keyed, { ...PATIENT, maxAge });
    return this.copied(keyed, values);
  }

  async getOrLoadAll(asked: readonly Keyed<K>[], given: CallOptions<K, V>): Promise<Map<K, V>> {
    const { loading } = this;
    const keyed = withSpares(this.tiers.engine, asked);
    const cycle = keyed.find(([id]) => loading.isCalledBy(id));
    const { values, options } = await this.findAll(keyed, this.tiers.guard.watchCall(given));
    if (cycle && options.lookups.has(cycle[0])) throw new LoadCycleError(cycle[1]);
    const load = (missing: Keyed<K>[]) => loading.loads.loadAll(missing, options);
    return this.copied(keyed, await complete(keyed, values, load));
  }

  /** Also gives the options with which to load the misses. */
  private async findAll(keyed: readonly Keyed<K>[], options: CallOptions<K, V>) {
    const { remote, statistics } = this.tiers;
    const wants: Wants<K, V> = { maxAge: options.maxAge, loader: options.loader ?? 'bulk' };
    const ids = keyed.map(([id]) => checkStoreId(id));
    const startedAt = statistics.startGet();
    const values = keyed.map(([id, key]) => this.fromMemory(key, id, wants.maxAge, wants.loader));
    const gaps = [...values.keys()].filter((at) => values[at] === undefined);
    const wanted = gaps.map((at) => ids[at]);
    const answer = wanted.length > 0 ? await this.lookUp(wanted, options) : undefined;
    const lookups = new Map<unknown, Lookup>();
    answer?.lookups.forEach((lookup, index) => {
      const at = gaps[index];
      values[at] = this.fromStore(keyed[at][1], ids[at], lookup, wants);
      if (values[at] === undefined) lookups.set(ids[at], lookup);
      else this.noteSource(ids[at], lookup, answer.isLate, options);
    });
    statistics.endGets(keyed.length - lookups.size, lookups.size, startedAt);
    await remote.touches.sendUrgent();
    return { values, options: { ...(answer?.options ?? options), lookups } };
  }

  private copied(keyed: readonly Keyed<K>[], values: readonly (V | undefined)[]): Map<K, V> {
    const copies = values.map((value) => this.tiers.guard.copy(value));
    return present(keyed, copies);
  }

  // These are no use of an entry, so they make no room for it in memory.

  async loadAll(asked: readonly Keyed<K>[], replaceExisting: boolean): Promise<void> {
    const keyed = withSpares(this.tiers.engine, asked);
    const ids = keyed.map(([id]) => checkStoreId(id));
    const found = await this.tiers.remote.lookUp(ids, 'none');
    const wanted = keyed.filter((_, at) => replaceExisting || !this.liveIn(found[at]));
    const lookups = new Map(ids.map((id, at) => [id, found[at]]));
    await this.loading.loads.loadAll(wanted, { ...PATIENT, lookups });
  }

  refresh(key: K, id: unknown): Promise<V | undefined> {
    // Asking makes a store that polls catch up, so that no load from before a change is joined.
    this.tiers.remote.mayUseMemory();
    const refreshed = this.loading.loads.refresh(key, checkStoreId(id));
    return refreshed.then((value) => this.tiers.guard.copy(value));
  }

  async has(key: K): Promise<boolean> {
    return (await this.getEntry(key)) !== undefined;
  }

  async getEntry(key: K): Promise<CacheEntry<K, V> | undefined> {
    const { engine, remote, lifetimes } = this.tiers;
    const copy = remote.mayUseMemory() ? entryOf(engine, key) : undefined;
    if (copy) return copy;
    const id = checkStoreId(engine.identify(key));
    const spare = spareOf(engine, key);
    const [lookup] = await remote.lookUp([id], 'none');
    if (lookup === 'unreachable')
      return entryOf(engine, intactKey(engine, [id, key, spare]) ?? key);
    const record = this.liveIn(lookup);
    return record && lifetimes.describe(record);
  }

  async *entries(): AsyncGenerator<[K, V]> {
    const { remote } = this.tiers;
    for await (const records of remote.scan()) {
      const ids = records.map(({ id }) => id);
      const start = remote.inFlight.start(ids);
      try {
        for (const scanned of records) {
          const key = scanned.key as K;
          const isInvalidated = remote.inFlight.isInvalidated(scanned.id, start);
          const [record] = isInvalidated ? await remote.peek([scanned.id]) : [scanned];
          const value = record && this.readRecord(key, record, { loader: 'bulk' });
          if (value !== undefined) yield [key, (await this.serve(value)) as V];
        }
      } finally {
        remote.inFlight.end(ids);
      }
    }
  }

  private liveIn(lookup: Lookup): StoreRecord | undefined {
    return typeof lookup === 'object' && this.tiers.lifetimes.isLive(lookup) ? lookup : undefined;
  }
}
