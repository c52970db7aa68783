import { type CallOptions, NO_OPTIONS, type Reloader } from '../../cache/call-options.js';
import type { LoadSink } from '../../loading/host.js';
import type { Load, Stale } from '../../loading/load.js';
import { Loads } from '../../loading/loads.js';
import type { Lease, StoreId, StoreRecord } from '../../stores/store.js';
import { CacheClosedError, hasCode, LoadTimeoutError } from '../../support/errors.js';
import type { Change, HandedOff } from '../backend.js';
import {
  afterCompletion,
  complete,
  completionOf,
  giveWay,
  loadForLockHolder,
} from '../completion.js';
import { Flight } from './flight.js';
import { LONGEST_WAIT, Patience, Polls } from './lease-wait.js';
import { UNSTORED } from './local.js';
import type { Tiers } from './parts.js';
import type { Commit, Lookup } from './remote.js';
import { lookUpWithin } from './soft-timeout.js';

/**
 * One load across nodes. `Loads` makes a key's callers on this node share a load. Here that load
 * acquires the key's lease, or takes the value of the node that has it, and spends the lease to
 * store its own. The store revokes a lease when its key changes, so a slow load undoes nothing.
 */
export class TieredLoads<K, V> implements LoadSink<K, V> {
  readonly loads: Loads<K, V>;
  readonly afterCompletion = afterCompletion;
  /** The latest load of each id. */
  readonly flights = new Map<unknown, Flight<K, V>>();
  /** The loads that are acquiring, which the dispatcher does not know of yet. */
  private readonly acquiring = new Map<Load<K, V>, Flight<K, V>>();
  private readonly polls = new Polls();
  private readonly tiers: Tiers<K, V>;

  constructor(tiers: Tiers<K, V>) {
    this.tiers = tiers;
    this.loads = new Loads(tiers.engine, tiers.counters, this);
  }

  begin(load: Load<K, V>, { lookups }: CallOptions<K, V>): void {
    const { flights } = this;
    const flight = new Flight(load);
    // An earlier load has lost its right to store, and this one must not wait for its lease.
    void flights.get(load.id)?.takeLease()?.release();
    flights.set(load.id, flight);
    this.acquiring.set(load, flight);
    const lookup = lookups?.get(load.id) as Lookup | undefined;
    if (lookup) this.note(flight, lookup);
    else load.oldValue = this.tiers.local.recall(load.id)?.value as V | undefined;
    const end = (): void => {
      void flight.takeLease()?.release();
      if (flights.get(load.id) === flight) flights.delete(load.id);
    };
    load.promise.then(() => load.completion?.stored?.then(end) ?? end(), end);
  }

  async acquire(load: Load<K, V>): Promise<boolean> {
    const { remote } = this.tiers;
    const flight = this.acquiring.get(load) as Flight<K, V>;
    try {
      if (!flight.lookup) this.note(flight, (await remote.lookUp([load.id as StoreId], 'none'))[0]);
      if (flight.lookup !== 'unreachable') {
        await remote.observed('lease', [load.id], () => this.waitForLease(flight));
      }
    } catch (error) {
      if (!load.isOver) remote.health.absorbWrite(error, load.key);
      this.note(flight, 'unreachable');
    }
    this.acquiring.delete(load);
    if (flight.stage === 'acquiring') flight.stage = 'loading';
    return !load.isOver;
  }

  /** Ends with the lease, with the load over, or with the store unable to share the lease. */
  private async waitForLease(flight: Flight<K, V>): Promise<void> {
    const { load } = flight;
    const { engine, remote, lifetimes } = this.tiers;
    const { loadTimeout = Infinity } = engine.settings;
    const deadline = engine.clock.now() + loadTimeout;
    const id = load.id as StoreId;
    for (let share = false; !load.isOver; ) {
      const askedAt = performance.now();
      const seen = flight.old?.version ?? null;
      const result = await remote.lease({ id, seen, tags: load.tags ?? [], share });
      if (result.status === 'granted') {
        if (load.isOver || this.flights.get(id) !== flight) void result.lease.release();
        else flight.lease = result.lease;
        flight.stage = 'loading';
        // The loader has yet to run, so it comes after every deletion so far.
        load.tagDeletionsBefore = this.loads.tagDeletions.count;
        return;
      }
      if (result.status === 'changed') {
        if (lifetimes.isLive(result.current)) this.adopt(flight, result.current);
        else this.note(flight, result.current);
      } else if (share) {
        return;
      } else if (engine.clock.now() >= deadline) {
        this.loads.fail(load, new LoadTimeoutError(load.key, loadTimeout));
      } else {
        flight.patience ??= new Patience(loadTimeout === Infinity ? LONGEST_WAIT : Infinity);
        share = !flight.patience.lasts(result, askedAt);
        if (!share) await flight.sleep(this.polls.next(flight.patience));
      }
    }
  }

  private adopt(flight: Flight<K, V>, record: StoreRecord): void {
    flight.stage = 'adopted';
    completionOf(flight.load).adoptedAge = this.tiers.lifetimes.ageOf(record);
    this.loads.succeed(flight.load, record.value as V);
  }

  private note(flight: Flight<K, V>, lookup: Lookup): void {
    const { local, lifetimes } = this.tiers;
    const { load } = flight;
    const old =
      lookup === 'unreachable' ? local.recall(load.id) : lookup === 'absent' ? undefined : lookup;
    flight.lookup = lookup;
    flight.old = old;
    load.oldValue = old?.value as V | undefined;
    load.oldTags = old?.tags;
    if (old?.value !== undefined) load.inherit(lifetimes.optionsOf(old), lifetimes.isLive(old));
  }

  store(load: Load<K, V>, value: V | undefined): void {
    const flight = this.flights.get(load.id) as Flight<K, V>;
    if (flight.stage === 'adopted') this.loads.revoke(load.id);
    else if (this.tiers.locks.isHeld(load.id)) giveWay(load, this.loads);
    else if (value === undefined && !flight.old) this.loads.revoke(load.id);
    else this.storeOver(flight, value);
  }

  private storeOver(flight: Flight<K, V>, value: V | undefined): void {
    const { engine, remote, lifetimes, publisher } = this.tiers;
    const { load } = flight;
    const { key } = load;
    const id = load.id as StoreId;
    const change = { key, id, value, options: load };
    const weight = value === undefined ? undefined : engine.writes.weigh(key, value);
    const entry = lifetimes.entryFor(change, flight.old);
    const lease = flight.takeLease();
    if (lease) {
      const commit = { id, entry, weight, lease, returnPrevious: publisher.wantsPrevious };
      complete(load, this.commit(load, change, commit), engine.background);
      return;
    }
    // Memory shields the backend through an outage, and forgets these values when that ends.
    const isAlone = flight.lookup === 'unreachable' && !remote.connection.isCoherent();
    if (isAlone && entry) remote.promote(id, entry, UNSTORED, weight);
    else remote.invalidate(id);
    this.loads.revoke(id);
  }

  /** The load stays open to new callers until the store has its value. */
  private async commit(load: Load<K, V>, change: Change<K, V>, commit: Commit): Promise<void> {
    const { remote, publisher, locks } = this.tiers;
    // It need not wait for a lock on all keys: if that concerns its own, the store revokes the lease.
    const lock = locks.acquire([[change.id, change.key]]);
    const stored = remote.commit([commit]);
    completionOf(load).stored = stored;
    const [result] = await stored;
    const wasPending = this.loads.mayStore(load);
    this.loads.disown(load);
    lock.release();
    if (result.status === 'applied') {
      await publisher.changed([change, commit.entry, result])?.delivered;
    } else if (result.status === 'failed') {
      // A value of this kind will never be cached, which is the caller's mistake and not an outage.
      if (hasCode(result.error, 'CORTADO_UNSTORABLE')) {
        if (wasPending) this.loads.pauses?.start(load.id, result.error, load.tags ?? []);
        throw result.error;
      }
      // The read that came before the load has reported a later release's record.
      if (hasCode(result.error, 'CORTADO_NEWER_FORMAT')) remote.health.failed(result.error);
      else remote.health.absorbWrite(result.error, change.key);
    }
  }

  async findStale(id: unknown, isUrgent: boolean): Promise<Stale<V> | undefined> {
    const { local, remote, lifetimes } = this.tiers;
    let found: Lookup | undefined =
      isUrgent && remote.mayUseMemory() ? local.recall(id) : undefined;
    found ??= (await lookUpWithin(this.tiers, [id as StoreId], isUrgent ? 0 : Infinity)).lookups[0];
    const record = found === 'unreachable' ? local.recall(id) : found;
    if (typeof record !== 'object' || record.value === undefined) return undefined;
    return { value: record.value as V, age: lifetimes.ageOf(record) };
  }

  refreshFailed(id: unknown): void {
    this.tiers.engine.refreshFailed(id);
  }

  // What the rest of the cache asks of its loads.

  refreshInBackground(key: K, record: StoreRecord, loader: Reloader<K, V> | undefined): void {
    const lookups = new Map([[record.id, record.version === UNSTORED ? 'unreachable' : record]]);
    this.loads.refreshInBackground(key, record.id, loader, { ...NO_OPTIONS, lookups });
  }

  /** Loads for a processor, which stores the value itself, and so is handed the lease. */
  loadForLockHolder(
    key: K,
    id: unknown,
    onLease: (lease: Lease | undefined) => void,
  ): Promise<HandedOff<V>> {
    return loadForLockHolder(this.loads, key, id, () => onLease(this.flights.get(id)?.takeLease()));
  }

  /** Whether the caller is the loader of this id. */
  isCalledBy(id: unknown): boolean {
    return this.flights.get(id)?.load.call?.isOnStack === true;
  }

  /** What the store would say of a key that memory could not serve, if a reader need not ask. */
  knownMiss(id: unknown, options: CallOptions<K, V>): Lookup | undefined {
    const { engine, local, remote, lifetimes } = this.tiers;
    const flight = this.flights.get(id);
    if (flight?.stage === 'loading' && !flight.old) {
      return remote.mayUseMemory() && this.loads.mayStore(flight.load) ? 'absent' : undefined;
    }
    // For a caller who will take a stale copy, the request for the lease finds any newer record.
    const { softTimeout = engine.settings.softTimeout ?? Infinity } = options;
    if (softTimeout === Infinity && !this.loads.pauses?.find(id)) return undefined;
    if (lifetimes.readsMoveDeadlines || !remote.connection.isCoherent()) return undefined;
    const copy = local.recall(id);
    return lifetimes.isLive(copy) || local.versionOf(id) === UNSTORED ? undefined : copy;
  }

  close(): void {
    const error = new CacheClosedError('The cache was closed during the load.');
    for (const flight of this.acquiring.values()) {
      this.loads.fail(flight.load, error);
      flight.interrupt();
    }
    this.loads.close();
  }
}
