import { type LoadTerms, NO_TERMS } from '../cache/call-options.js';
import type { Engine, PendingLoads } from '../cache/engine.js';
import type { Loader } from '../cache/options.js';
import { NONE } from '../entries/relocation.js';
import { CacheClosedError, LoadCycleError } from '../support/errors.js';
import { isRequestBound } from '../time/host.js';
import { onAbort } from './abort.js';
import { Dispatcher, type Outcomes } from './dispatcher.js';
import { Load } from './load.js';
import { without } from './without.js';

/** A key with its identity. */
export type Keyed<K> = readonly [id: unknown, key: K];

/** Stores loaded values in place of the engine's writer. */
export interface Keeper<K, V> {
  /** Stores or revokes a load that may still store. Returns what follows from that, if anything. */
  keep(load: Load<K, V>, value: V | undefined): Promise<unknown> | undefined;
  /** Whether the present caller is to wait for what follows, and get its failure. */
  callerWaits(): boolean;
  /** What is to run the loaders, if they need more than the usual to go ahead. */
  createDispatcher?(engine: Engine<K, V>, outcomes: Outcomes<K, V>): Dispatcher<K, V>;
  /** The value that may stand in for a failed load, if the engine is not where that is kept. */
  findStale?(id: unknown): Promise<V | undefined>;
}

/**
 * Shares one load among the callers of a key, and decides whether its result may be stored.
 *
 * The rule is that a load may store only while it is the one in `pending`. Any write or removal
 * takes it out, so a slow load never overwrites what is newer, and the next caller starts afresh.
 */
export class Loads<K, V> implements PendingLoads<K, V>, Outcomes<K, V> {
  private readonly engine: Engine<K, V>;
  private readonly dispatcher: Dispatcher<K, V>;
  private pending = new Map<unknown, Load<K, V>>();
  private readonly keeper: Keeper<K, V> | undefined;
  private readonly isRequestBound = isRequestBound();

  constructor(engine: Engine<K, V>, keeper?: Keeper<K, V>) {
    this.engine = engine;
    this.keeper = keeper;
    this.dispatcher = keeper?.createDispatcher?.(engine, this) ?? new Dispatcher(engine, this);
    engine.loads = this;
  }

  /** Loads a key that the cache could not serve. May throw, as may the two below. */
  load(key: K, id: unknown, terms: LoadTerms<K, V>): Promise<V | undefined> {
    const loader = terms.loader ?? this.engine.settings.loader;
    this.dispatcher.enforceDeadlines();
    const joined = this.admit(key, id, loader);
    const load = joined ?? this.create(key, id, loader, terms);
    const result = this.waitOrRestart(load, terms);
    if (!joined) this.dispatcher.submit(load);
    return result;
  }

  loadAll(keys: readonly Keyed<K>[], terms: LoadTerms<K, V>): Promise<(V | undefined)[]> {
    return this.openAll(keys, terms, (load) => this.waitOrRestart(load, terms));
  }

  refresh(key: K, id: unknown, loader = this.engine.settings.loader): Promise<V | undefined> {
    this.dispatcher.enforceDeadlines();
    const joined = this.admit(key, id, loader);
    const load = joined ?? this.create(key, id, loader, NO_TERMS);
    const result = this.refreshOrRestart(load, loader);
    if (!joined) this.dispatcher.submit(load);
    return result;
  }

  refreshAll(keys: readonly Keyed<K>[]): Promise<(V | undefined)[]> {
    return this.openAll(keys, NO_TERMS, (load) => this.refreshOrRestart(load, undefined));
  }

  refreshInBackground(key: K, id: unknown, own: Loader<K, V> | undefined): void {
    const { settings, closed } = this.engine;
    const loader = own ?? settings.loader;
    if (closed || !(loader ?? settings.bulkLoader)) return;
    const load = this.pending.get(id);
    if (load === undefined) return void this.refresh(key, id, loader);
    this.dispatcher.enforceDeadlines();
    if (this.isRequestBound) load.promise.catch(() => this.dropOrphan(load));
  }

  refreshesInFlight(): Map<K, Promise<V | undefined>> {
    const refreshes = [...this.pending.values()].filter((load) => load.refreshed);
    return new Map(refreshes.map((load) => [load.key, load.promise]));
  }

  mayStore(load: Load<K, V>): boolean {
    return this.pending.get(load.id) === load;
  }

  revoke(id: unknown): void {
    if (this.pending.size > 0) this.pending = without(this.pending, id);
  }

  revokeAll(): void {
    this.pending.clear();
  }

  revokeTagged(tag: string): void {
    for (const load of this.pending.values()) if (load.tags?.includes(tag)) this.revoke(load.id);
  }

  close(): void {
    this.dispatcher.close(new CacheClosedError('The cache was closed during the load.'));
  }

  succeed(load: Load<K, V>, value: V | undefined): void {
    if (load.isOver) return;
    try {
      // Writing revokes the load, before any listener runs.
      if (this.mayStore(load)) this.keep(load, value);
    } catch (error) {
      this.fail(load, error);
      return;
    }
    load.isOver = true;
    load.resolve(value);
  }

  fail(load: Load<K, V>, error: unknown): void {
    if (load.isOver) return;
    load.isOver = true;
    load.reject(error);
    if (!this.mayStore(load)) return;
    this.revoke(load.id);
    const { entries, storage, clock } = this.engine;
    const slot = load.refreshed ? entries.find(load.id) : NONE;
    if (slot !== NONE) storage.ages.refreshFailed(slot, clock.now());
  }

  private keep(load: Load<K, V>, value: V | undefined): void {
    const { engine, keeper } = this;
    if (keeper === undefined) engine.writer.write(load.key, load.id, value, load);
    else load.sequel = keeper.keep(load, value);
    if (load.sequel && !load.isSequelAwaited) {
      engine.background.follow(load.sequel, { source: 'listener', key: load.key });
    }
  }

  private withSequel(load: Load<K, V>, result: Promise<V | undefined>): Promise<V | undefined> {
    if (this.keeper === undefined) return result;
    if (!this.keeper.callerWaits())
      return result.then((value) => load.stored?.then(() => value) ?? value);
    load.isSequelAwaited = true;
    return result.then((value) => (load.sequel ? load.sequel.then(() => value) : value));
  }

  /** Returns the load to join, if any. Throws if the key can be neither joined nor loaded. */
  private admit(key: K, id: unknown, loader: Loader<K, V> | undefined): Load<K, V> | undefined {
    const { closed, settings, entries } = this.engine;
    if (closed) throw new CacheClosedError();
    const load = this.pending.get(id);
    if (load?.call?.isOnStack) throw new LoadCycleError(key);
    if (!load && !loader && !settings.bulkLoader) {
      throw new TypeError(
        'There is nothing to load with. Give createCache a loader or a bulkLoader, ' +
          'or pass a loader to getOrLoad.',
      );
    }
    entries.weak?.checkKey(key);
    return load;
  }

  private openAll(
    keys: readonly Keyed<K>[],
    terms: LoadTerms<K, V>,
    follow: (load: Load<K, V>) => Promise<V | undefined>,
  ): Promise<(V | undefined)[]> {
    const { settings } = this.engine;
    const loader = terms.loader ?? (settings.bulkLoader ? undefined : settings.loader);
    this.dispatcher.enforceDeadlines();
    // Every key is admitted before any load exists, so that a refusal leaves none behind.
    const joined = keys.map(([id, key]) => this.admit(key, id, loader));
    const loads = keys.map(([id, key], at) => joined[at] ?? this.create(key, id, loader, terms));
    const results = Promise.all(loads.map(follow));
    this.dispatcher.submitAll(loads.filter((_, at) => !joined[at]));
    return results;
  }

  private create(
    key: K,
    id: unknown,
    loader: Loader<K, V> | undefined,
    terms: LoadTerms<K, V>,
  ): Load<K, V> {
    const { entries, storage } = this.engine;
    const slot = this.findOld(id);
    const load = new Load(key, id, loader);
    load.ttl = terms.ttl;
    load.tags = terms.tags;
    if (slot !== NONE) load.oldValue = entries.valueAt(slot);
    if (slot !== NONE && this.engine.isLive(slot)) {
      load.inherit(storage.deadlines?.ttlOf(slot), storage.tags?.tagsOf(slot));
    }
    this.pending.set(id, load);
    if (this.isRequestBound) {
      // Other requests may come to wait for it, so it should outlive this one if it can.
      const over = load.promise.catch(() => {});
      this.engine.background.follow(over, { source: 'load', key });
    }
    return load;
  }

  /** The slot of an entry that is live, or expired but within its grace. */
  private findOld(id: unknown): number {
    const { entries, storage, clock } = this.engine;
    const slot = entries.find(id);
    if (slot === NONE || entries.isCollected(slot)) return NONE;
    return storage.deadlines?.isSpent(slot, clock.now()) ? NONE : slot;
  }

  private waitOrRestart(load: Load<K, V>, terms: LoadTerms<K, V>): Promise<V | undefined> {
    const result = this.wait(load, terms);
    if (!this.isRequestBound) return result;
    return result.catch((error) => {
      if (terms.signal?.aborted || !this.dropOrphan(load)) throw error;
      return this.load(load.key, load.id, terms);
    });
  }

  private refreshOrRestart(
    load: Load<K, V>,
    loader: Loader<K, V> | undefined,
  ): Promise<V | undefined> {
    const result = this.adoptAsRefresh(load);
    if (!this.isRequestBound) return result;
    const restarted = result.catch((error) => {
      if (!this.dropOrphan(load)) throw error;
      return this.refresh(load.key, load.id, loader);
    });
    // A refresh is safe to ignore: its failure goes to onError.
    restarted.catch(() => {});
    return restarted;
  }

  /**
   * Call when waiting for a load has failed. If the load itself has not, the host has cancelled
   * the request that it ran in and it will never end. Returns whether that is so, and frees the key.
   */
  private dropOrphan(load: Load<K, V>): boolean {
    if (load.isOver) return false;
    if (this.mayStore(load)) this.revoke(load.id);
    if (load.call) void this.dispatcher.reclaim(load.call);
    return true;
  }

  private adoptAsRefresh(load: Load<K, V>): Promise<V | undefined> {
    if (load.refreshed === undefined) {
      load.refreshed = this.withSequel(load, load.promise);
      load.waiters++;
      const unlessClosed = load.refreshed.catch((error) => {
        if (!this.engine.closed) throw error;
      });
      this.engine.background.follow(unlessClosed, { source: 'refresh', key: load.key });
    }
    return this.keeper?.callerWaits() ? load.refreshed : load.promise;
  }

  private wait(load: Load<K, V>, { tags, signal }: LoadTerms<K, V>): Promise<V | undefined> {
    load.waiters++;
    if (tags !== load.tags) load.addTags(tags);
    if (this.engine.rules.grace > 0) {
      load.orStale ??= load.promise.catch((error) => this.standIn(load, error));
    }
    const result = this.withSequel(load, load.orStale ?? load.promise);
    if (signal === undefined) return result;
    return new Promise((resolve, reject) => {
      const stopWatching = onAbort(signal, () => {
        reject(signal.reason);
        if (--load.waiters === 0) this.abandon(load, signal.reason);
      });
      result.then(
        (value) => {
          stopWatching();
          resolve(value);
        },
        (error) => {
          stopWatching();
          reject(error);
        },
      );
    });
  }

  private abandon(load: Load<K, V>, reason: unknown): void {
    if (load.isOver) return;
    this.fail(load, reason);
    if (load.call && !load.call.isWanted) load.call.abort(reason);
  }

  private standIn(load: Load<K, V>, error: unknown): V | Promise<V> {
    const { closed, entries } = this.engine;
    if (closed || load.waiters === 0 || !load.isOver) throw error;
    const stored = this.keeper?.findStale?.(load.id);
    if (stored) return stored.then((value) => this.hideFailure(load, error, value));
    const slot = this.findOld(load.id);
    return this.hideFailure(load, error, slot === NONE ? undefined : entries.valueAt(slot));
  }

  private hideFailure(load: Load<K, V>, error: unknown, value: V | undefined): V {
    if (value === undefined) throw error;
    if (!load.refreshed) this.engine.background.report(error, { source: 'load', key: load.key });
    return value;
  }
}
