import { type CallOptions, NO_OPTIONS, type Reloader } from '../cache/call-options.js';
import { isIntact, spareOf } from '../cache/changed-keys.js';
import type { Keyed } from '../cache/identity.js';
import type { Loader } from '../cache/options.js';
import type { Counters } from '../cache/stats.js';
import { CacheClosedError, LoadCycleError } from '../support/errors.js';
import { isRequestBound } from '../time/host.js';
import { Dispatcher } from './dispatcher.js';
import { Fallbacks } from './fallbacks.js';
import type { LoadHost, LoadSink, Outcomes } from './host.js';
import { Load } from './load.js';
import { Orphans } from './orphans.js';
import { Pauses } from './pauses.js';
import { TagDeletions } from './tag-deletions.js';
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
export class Loads<K, V> implements Outcomes<K, V> {
  readonly tagDeletions = new TagDeletions();
  readonly pauses: Pauses | undefined;
  private readonly counters: Counters | undefined;
  private readonly host: LoadHost<K, V>;
  private readonly dispatcher: Dispatcher<K, V>;
  private pending = new Map<unknown, Load<K, V>>();
  private readonly sink: LoadSink<K, V>;
  private readonly waiters: Waiters<K, V>;
  private readonly orphans: Orphans<K, V> | undefined;

  constructor(host: LoadHost<K, V>, counters: Counters | undefined, sink: LoadSink<K, V>) {
    this.host = host;
    this.counters = counters;
    this.sink = sink;
    this.dispatcher = new Dispatcher(host, counters, this);
    this.waiters = new Waiters(this, sink, new Fallbacks(host, counters, sink));
    const { retryAfter } = host.settings;
    this.pauses = retryAfter ? new Pauses(host.clock, retryAfter) : undefined;
    this.orphans = isRequestBound()
      ? new Orphans(this, this.dispatcher, host.background)
      : undefined;
  }

  /** Loads a key that the cache could not serve. May throw, as may the three below. */
  load(key: K, id: unknown, options: CallOptions<K, V>, spare?: K): Promise<V | undefined> {
    const loader = options.loader ?? this.host.settings.loader;
    this.dispatcher.enforceDeadlines();
    const joined = this.admit(key, id, loader) ?? this.heldBack(key, id);
    const load = joined ?? this.create(key, id, loader, options, spare);
    const result = this.join(load, options);
    if (!joined) this.submit(load);
    return result;
  }

  loadAll(keys: readonly Keyed<K>[], options: CallOptions<K, V>): Promise<(V | undefined)[]> {
    return this.openAll(keys, options, (load) => this.join(load, options));
  }

  refresh(key: K, id: unknown): Promise<V | undefined> {
    this.pauses?.end(id);
    return this.refreshWith(key, id, this.host.settings.loader, NO_OPTIONS);
  }

  refreshAll(keys: readonly Keyed<K>[]): Promise<(V | undefined)[]> {
    for (const [id] of keys) this.pauses?.end(id);
    return this.openAll(keys, NO_OPTIONS, (load) => this.joinAsRefresh(load, load.loader));
  }

  refreshInBackground(
    key: K,
    id: unknown,
    own: Reloader<K, V> | undefined,
    options: CallOptions<K, V> = NO_OPTIONS,
  ): void {
    const { settings, closed } = this.host;
    const loader = own === 'bulk' ? this.loaderForMany() : (own ?? settings.loader);
    if (closed || !(loader ?? settings.bulkLoader)) return;
    const load = this.pending.get(id);
    if (load === undefined) {
      if (isIntact(this.host, key, id) && !this.heldBack(key, id))
        void this.refreshWith(key, id, loader, options);
      return;
    }
    this.dispatcher.enforceDeadlines();
    this.orphans?.watch(load);
  }

  refreshesInFlight(): Map<K, Promise<V | undefined>> {
    const refreshes = [...this.pending.values()].filter((load) => load.isRefresh);
    return new Map(refreshes.map((load) => [load.key, load.promise]));
  }

  /** The key's load, if it has one that may still store. */
  find(id: unknown): Load<K, V> | undefined {
    return this.pending.get(id);
  }

  mayStore(load: Load<K, V>): boolean {
    return this.pending.get(load.id) === load;
  }

  revoke(id: unknown): void {
    if (this.pending.size > 0) this.pending = without(this.pending, id);
    this.pauses?.end(id);
  }

  revokeAll(): void {
    this.pending.clear();
    this.pauses?.endAll();
  }

  revokeTagged(tag: string): void {
    this.pauses?.endAll(tag);
    if (this.pending.size > 0) this.tagDeletions.add(tag);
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
    load.settleOptions();
    // The entry is still due, and every read would refresh it again.
    if (load.decided?.skip && load.isRefresh && this.mayStore(load))
      this.sink.refreshFailed(load.id);
    if (
      load.decided?.skip ||
      this.lostLateTag(load) ||
      (load.deletions && isDeleted(load, value))
    ) {
      this.disown(load);
    }
    try {
      // Writing revokes the load, before any listener runs.
      if (this.mayStore(load)) this.sink.store(load, value);
    } catch (error) {
      this.fail(load, error);
      return;
    }
    load.isOver = true;
    load.fulfil(value);
  }

  fail(load: Load<K, V>, error: unknown): void {
    if (load.isOver) return;
    load.fail(error);
    if (!this.mayStore(load)) return;
    this.revoke(load.id);
    if (load.isRefresh) this.sink.refreshFailed(load.id);
    if (load.decided?.skip) return;
    this.pauses?.start(load.id, error, [...(load.tags ?? []), ...(load.oldTags ?? [])]);
  }

  /** Without a loader, the key joins this tick's batch. */
  private refreshWith(
    key: K,
    id: unknown,
    loader: Loader<K, V> | undefined,
    options: CallOptions<K, V>,
  ): Promise<V | undefined> {
    this.dispatcher.enforceDeadlines();
    const joined = this.admit(key, id, loader);
    const load = joined ?? this.create(key, id, loader, options);
    const result = this.joinAsRefresh(load, loader);
    if (!joined) this.submit(load);
    return result;
  }

  /** A load that is held back takes none of `maxConcurrentLoads` meanwhile. */
  private submit(load: Load<K, V>): void {
    const { sink, dispatcher } = this;
    if (sink.acquire) void sink.acquire(load).then((mayRun) => mayRun && dispatcher.submit(load));
    else dispatcher.submit(load);
  }

  /** Returns the load to join, if any. Throws if the key can be neither joined nor loaded. */
  private admit(key: K, id: unknown, loader: Loader<K, V> | undefined): Load<K, V> | undefined {
    const { closed, settings } = this.host;
    if (closed) throw new CacheClosedError();
    const pending = this.pending.get(id);
    if (pending?.call?.isOnStack) throw new LoadCycleError(key);
    // What it has read may be what `deleteWhere` was to remove. A new load takes its place.
    const load = pending?.deletions ? undefined : pending;
    if (!load && !loader && !settings.bulkLoader) {
      throw new TypeError(
        'There is nothing to load with. Give the cache a loader or a bulkLoader, ' +
          'or getOrLoad a loader.',
      );
    }
    this.sink.checkKey?.(key);
    return load;
  }

  /** During a key's pause, a load that has failed as the last one did. */
  private heldBack(key: K, id: unknown): Load<K, V> | undefined {
    const failure = this.pauses?.find(id);
    if (failure === undefined) return undefined;
    if (this.counters) this.counters.heldBackCount++;
    const load = new Load<K, V>(key, id, undefined);
    load.isReported = true;
    load.fail(failure.error);
    load.promise.catch(() => {});
    return load;
  }

  private lostLateTag({ hasLateTags, tagDeletionsBefore, tags = [] }: Load<K, V>): boolean {
    return hasLateTags && this.tagDeletions.hasAnyAfter(tagDeletionsBefore, tags);
  }

  /** `undefined` stands for the `bulkLoader`. */
  private loaderForMany(): Loader<K, V> | undefined {
    const { bulkLoader, loader } = this.host.settings;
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
    const joined = keys.map(([id, key]) => this.admit(key, id, loader) ?? this.heldBack(key, id));
    const loads = keys.map(
      ([id, key, spare], at) => joined[at] ?? this.create(key, id, loader, options, spare),
    );
    const results = Promise.all(loads.map(follow));
    const created = loads.filter((_, at) => !joined[at]);
    // Those that are let go together still make one batch.
    if (loader || this.sink.acquire) for (const load of created) this.submit(load);
    else this.dispatcher.submitInBulk(created);
    return results;
  }

  private create(
    key: K,
    id: unknown,
    loader: Loader<K, V> | undefined,
    options: CallOptions<K, V>,
    spare?: K,
  ): Load<K, V> {
    const { host, sink } = this;
    const load = new Load(key, id, loader);
    // A loader that comes with the call and runs at once has the key as the caller meant it.
    if (!options.loader || sink.afterCompletion || host.settings.maxConcurrentLoads) {
      load.spare = spare ?? spareOf(host, key);
    }
    load.ttl = options.ttl;
    load.tags = options.tags;
    load.tagDeletionsBefore = this.tagDeletions.count;
    sink.begin(load, options);
    this.pending.set(id, load);
    this.orphans?.keepAlive(load);
    return load;
  }

  private join(load: Load<K, V>, options: CallOptions<K, V>): Promise<V | undefined> {
    const again = () => this.load(load.key, load.id, options, load.spare);
    return this.orLoadAgain(this.waiters.join(load, options), load, again, options.signal);
  }

  private joinAsRefresh(
    load: Load<K, V>,
    loader: Loader<K, V> | undefined,
  ): Promise<V | undefined> {
    const again = () => this.refreshWith(load.key, load.id, loader, NO_OPTIONS);
    const result = this.orLoadAgain(this.waiters.joinAsRefresh(load), load, again);
    // A refresh is safe to ignore: its failure goes to onError.
    result.catch(() => {});
    return result;
  }

  /** A caller who came after a tag's deletion must not get a value that turns out to have had it. */
  private orLoadAgain(
    joined: Promise<V | undefined>,
    load: Load<K, V>,
    loadAgain: () => Promise<V | undefined>,
    signal?: AbortSignal,
  ): Promise<V | undefined> {
    const again = () => {
      // The call was made some time ago, and its new load must not undo a write made since.
      const present = this.sink.peek?.(load.id);
      return present !== undefined && present !== load.oldValue ? present : loadAgain();
    };
    const result = this.orphans?.orStartAgain(joined, load, again, signal) ?? joined;
    if (load.hasFailed || load.tagDeletionsBefore === this.tagDeletions.count) return result;
    return result.then((value) =>
      load.isOver && !load.hasFailed && this.lostLateTag(load) ? again() : value,
    );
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
