import { type CallOptions, NO_OPTIONS } from '../cache/call-options.js';
import { isIntact, spareOf } from '../cache/changed-keys.js';
import type { Engine, PendingLoads, Reloader } from '../cache/engine.js';
import type { Keyed } from '../cache/keyed.js';
import type { Loader } from '../cache/options.js';
import { NONE } from '../entries/relocation.js';
import { CacheClosedError, LoadCycleError } from '../support/errors.js';
import { isRequestBound } from '../time/host.js';
import { Dispatcher, type Outcomes } from './dispatcher.js';
import { findOld } from './find-old.js';
import type { Keeper } from './keeper.js';
import { Load } from './load.js';
import { Orphans } from './orphans.js';
import { Waiters } from './waiters.js';
import { without } from './without.js';

/** A load that has outlasted this many calls of `deleteWhere` is revoked, so that they cannot pile up. */
const MOST_DELETIONS = 16;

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
  private readonly waiters: Waiters<K, V>;
  private readonly orphans: Orphans<K, V> | undefined;

  constructor(engine: Engine<K, V>, keeper?: Keeper<K, V>) {
    this.engine = engine;
    this.keeper = keeper;
    this.dispatcher = keeper?.createDispatcher?.(engine, this) ?? new Dispatcher(engine, this);
    this.waiters = new Waiters(engine, this, keeper);
    this.orphans = isRequestBound()
      ? new Orphans(this, this.dispatcher, engine.background)
      : undefined;
    engine.loads = this;
  }

  /** Loads a key that the cache could not serve. May throw, as may the three below. */
  load(key: K, id: unknown, options: CallOptions<K, V>, spare?: K): Promise<V | undefined> {
    const loader = options.loader ?? this.engine.settings.loader;
    this.dispatcher.enforceDeadlines();
    const joined = this.admit(key, id, loader);
    const load = joined ?? this.create(key, id, loader, options, spare);
    const result = this.join(load, options);
    if (!joined) this.dispatcher.submit(load);
    return result;
  }

  loadAll(keys: readonly Keyed<K>[], options: CallOptions<K, V>): Promise<(V | undefined)[]> {
    return this.openAll(keys, options, (load) => this.join(load, options));
  }

  refresh(key: K, id: unknown): Promise<V | undefined> {
    return this.refreshWith(key, id, this.engine.settings.loader);
  }

  /** Without a loader, the key joins this tick's batch. */
  refreshWith(key: K, id: unknown, loader: Loader<K, V> | undefined): Promise<V | undefined> {
    this.dispatcher.enforceDeadlines();
    const joined = this.admit(key, id, loader);
    const load = joined ?? this.create(key, id, loader, NO_OPTIONS);
    const result = this.joinAsRefresh(load, loader);
    if (!joined) this.dispatcher.submit(load);
    return result;
  }

  refreshAll(keys: readonly Keyed<K>[]): Promise<(V | undefined)[]> {
    return this.openAll(keys, NO_OPTIONS, (load) => this.joinAsRefresh(load, load.loader));
  }

  refreshInBackground(key: K, id: unknown, own: Reloader<K, V> | undefined): void {
    const { settings, closed } = this.engine;
    const loader = own === 'bulk' ? this.loaderForMany() : (own ?? settings.loader);
    if (closed || !(loader ?? settings.bulkLoader)) return;
    const load = this.pending.get(id);
    if (load === undefined) {
      if (isIntact(this.engine, key, id)) void this.refreshWith(key, id, loader);
      return;
    }
    this.dispatcher.enforceDeadlines();
    this.orphans?.watch(load);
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

  /** A load has no value to match yet, so it is judged when it ends. */
  revokeWhere(matches: (value: V, key: K) => boolean): void {
    for (const load of this.pending.values()) {
      load.deletions ??= [];
      if (load.deletions.push(matches) > MOST_DELETIONS) this.revoke(load.id);
    }
  }

  disown(load: Load<K, V>): void {
    if (this.mayStore(load)) this.revoke(load.id);
  }

  close(): void {
    this.dispatcher.close(new CacheClosedError('The cache was closed during the load.'));
  }

  succeed(load: Load<K, V>, value: V | undefined): void {
    if (load.isOver) return;
    if (load.deletions && isDeleted(load, value)) this.disown(load);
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
    if (load.refreshed) this.engine.refreshFailed(load.id);
  }

  private keep(load: Load<K, V>, value: V | undefined): void {
    const { engine, keeper } = this;
    if (keeper === undefined) engine.writer.write(load.key, load.id, value, load);
    else load.sequel = keeper.keep(load, value);
    if (load.sequel && !load.isSequelAwaited) {
      engine.background.follow(load.sequel, { source: 'listener', key: load.key });
    }
  }

  /** Returns the load to join, if any. Throws if the key can be neither joined nor loaded. */
  private admit(key: K, id: unknown, loader: Loader<K, V> | undefined): Load<K, V> | undefined {
    const { closed, settings, entries } = this.engine;
    if (closed) throw new CacheClosedError();
    const pending = this.pending.get(id);
    if (pending?.call?.isOnStack) throw new LoadCycleError(key);
    // What it has read may be what `deleteWhere` was to remove. A new load takes its place.
    const load = pending?.deletions ? undefined : pending;
    if (!load && !loader && !settings.bulkLoader) {
      throw new TypeError(
        'There is nothing to load with. Give createCache a loader or a bulkLoader, ' +
          'or pass a loader to getOrLoad.',
      );
    }
    entries.weak?.checkKey(key);
    return load;
  }

  /** `undefined` stands for the `bulkLoader`. */
  private loaderForMany(): Loader<K, V> | undefined {
    const { bulkLoader, loader } = this.engine.settings;
    return bulkLoader ? undefined : loader;
  }

  private openAll(
    keys: readonly Keyed<K>[],
    options: CallOptions<K, V>,
    follow: (load: Load<K, V>) => Promise<V | undefined>,
  ): Promise<(V | undefined)[]> {
    const loader = options.loader ?? this.loaderForMany();
    this.dispatcher.enforceDeadlines();
    // Every key is admitted before any load exists, so that a refusal leaves none behind.
    const joined = keys.map(([id, key]) => this.admit(key, id, loader));
    const loads = keys.map(
      ([id, key, spare], at) => joined[at] ?? this.create(key, id, loader, options, spare),
    );
    const results = Promise.all(loads.map(follow));
    this.dispatcher.submitAll(loads.filter((_, at) => !joined[at]));
    return results;
  }

  private create(
    key: K,
    id: unknown,
    loader: Loader<K, V> | undefined,
    options: CallOptions<K, V>,
    spare?: K,
  ): Load<K, V> {
    const { entries, storage, settings } = this.engine;
    const slot = findOld(this.engine, id);
    const load = new Load(key, id, loader);
    // A loader that comes with the call and runs at once has the key as the caller meant it.
    if (!options.loader || this.keeper || settings.maxConcurrentLoads) {
      load.spare = spare ?? spareOf(this.engine, key);
    }
    load.ttl = options.ttl;
    load.tags = options.tags;
    if (slot !== NONE) load.oldValue = entries.valueAt(slot);
    if (slot !== NONE && this.engine.isLive(slot)) {
      load.inherit(storage.deadlines?.ttlOf(slot), storage.tags?.tagsOf(slot));
    }
    this.pending.set(id, load);
    this.orphans?.keepAlive(load);
    return load;
  }

  private join(load: Load<K, V>, options: CallOptions<K, V>): Promise<V | undefined> {
    const result = this.waiters.join(load, options);
    return this.orphans?.orLoadAgain(result, load, options) ?? result;
  }

  private joinAsRefresh(
    load: Load<K, V>,
    loader: Loader<K, V> | undefined,
  ): Promise<V | undefined> {
    const result = this.waiters.joinAsRefresh(load);
    return this.orphans?.orRefreshAgain(result, load, loader) ?? result;
  }
}

/** A predicate that fails now has no caller to tell, and not storing is always safe. */
function isDeleted<K, V>({ deletions, key }: Load<K, V>, value: V | undefined): boolean {
  try {
    return value !== undefined && deletions?.some((matches) => matches(value, key)) === true;
  } catch {
    return true;
  }
}
