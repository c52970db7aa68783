import type { EntryTable } from '../entries/entry-table.js';
import { NONE } from '../entries/relocation.js';
import type { Bound } from '../eviction/bound.js';
import type { Deadlines, LifetimeRules } from '../expiry/deadlines.js';
import { DeadlineChooser } from '../expiry/expiry-hooks.js';
import { Sweeper } from '../expiry/sweeper.js';
import { checkIdentity, checkNumber } from '../support/checks.js';
import { type Clock, exactClock } from '../time/clock.js';
import { WriteStamps } from '../time/write-stamps.js';
import { Background } from './background.js';
import type { WriteTerms } from './call-options.js';
import type { Loader, RemovalCause } from './options.js';
import { isEviction, Removals } from './removals.js';
import type { Settings } from './settings.js';
import { Counters } from './stats.js';
import { Storage } from './storage.js';

/** Storage is compacted unasked only when it is this sparse, so that the pause stays short. */
const SPARSE = 64;
/** How far to look for expired entries before a live one is evicted. */
const SWEEPS_BEFORE_EVICTING = 64;

/** What the engine tells the loads in flight. */
export interface PendingLoads<K, V> {
  /** Takes away the right to store from the load of this key. */
  revoke(id: unknown): void;
  revokeAll(): void;
  /** The entry was read while due for a refresh. */
  refreshInBackground(key: K, id: unknown, loader: Loader<K, V> | undefined): void;
}

/** A write whose user callbacks have all run, so that applying it cannot fail halfway. */
export interface Write<K, V> {
  readonly key: K;
  readonly id: unknown;
  readonly value: V;
  readonly terms: WriteTerms;
  readonly weight: number;
  readonly now: number;
  /** The deadline chosen by `expiry`. */
  readonly chosen: number | undefined;
}

/**
 * The rules of reading, writing and removing, which every kind of use goes through.
 *
 * User code may call back into the cache, and that may renumber the slots. So it runs only before
 * a change (the weigher, `expiry`) or after it (listeners, loaders), and no slot is kept across it.
 */
export class Engine<K, V> {
  readonly settings: Settings<K, V>;
  readonly clock: Clock;
  readonly storage: Storage<K, V>;
  readonly entries: EntryTable<K, V>;
  readonly bound: Bound;
  readonly rules: LifetimeRules;
  readonly background: Background<K>;
  readonly counters: Counters | undefined;
  loads: PendingLoads<K, V> | undefined = undefined;
  sweeper: Sweeper | undefined = undefined;
  closed = false;
  /** Whether a hit needs no look at the clock or at weak references. */
  private readsArePlain = true;
  private writesArePlain = true;
  private writesExpire = false;
  private readonly keyOf: Settings<K, V>['keyOf'];
  private readonly weigher: Settings<K, V>['weigher'];
  private readonly chooser: DeadlineChooser<K, V> | undefined;
  private readonly removals: Removals<K, V> | undefined;
  private readonly stamps: WriteStamps;

  constructor(settings: Settings<K, V>) {
    this.settings = settings;
    this.clock = settings.clock ?? exactClock;
    this.keyOf = settings.keyOf;
    this.weigher = settings.weigher;
    this.storage = new Storage(settings, (slot) => {
      this.discard(slot, 'collected');
      this.trim();
      this.deliver();
    });
    this.entries = this.storage.entries;
    this.bound = this.storage.bound;
    this.rules = {
      afterWrite: settings.expireAfterWrite ?? Infinity,
      afterAccess: settings.expireAfterAccess ?? Infinity,
      afterCreate: settings.expireAfterCreate ?? Infinity,
      grace: settings.staleIfError ?? 0,
    };
    this.chooser = settings.expiry && new DeadlineChooser(settings.expiry, this.storage.ages);
    this.background = new Background(settings, this.clock);
    this.removals =
      (settings.onRemoval ?? settings.onEviction) && new Removals(settings, this.background);
    this.counters = settings.recordStats ? new Counters() : undefined;
    this.stamps = new WriteStamps(this.clock, this.clock === exactClock);
    this.choosePaths();
  }

  /** Call after changing a lifetime or the refresh age. */
  choosePaths(): void {
    const { afterWrite, afterAccess, afterCreate } = this.rules;
    const { deadlines, ages } = this.storage;
    this.writesExpire = !!this.chooser || Math.min(afterWrite, afterAccess, afterCreate) < Infinity;
    const timed = this.writesExpire || deadlines !== undefined || ages.refreshAfter < Infinity;
    this.readsArePlain = !timed && this.entries.weak === undefined;
    this.writesArePlain = this.readsArePlain && !this.weigher && !this.keyOf && !this.removals;
    if (timed) this.stamps.stopSharing();
  }

  /** The time, for a use that depends on ages. */
  now(): number {
    this.stamps.stopSharing();
    return this.clock.now();
  }

  identify(key: K): unknown {
    const { keyOf } = this;
    return keyOf === undefined ? key : checkIdentity(keyOf(key));
  }

  expiresAt(slot: number): number {
    const { deadlines } = this.storage;
    return deadlines === undefined ? Infinity : deadlines.expiresAt[slot];
  }

  /** Whether callers may see the entry. Reads the clock only if it must and `now` is not given. */
  isLive(slot: number, now?: number): boolean {
    const deadline = this.expiresAt(slot);
    if (deadline !== Infinity && (now ?? this.clock.now()) >= deadline) return false;
    return !this.entries.isCollected(slot);
  }

  /** The slot of a live entry, or `NONE`. Has no effects. */
  locate(id: unknown, now?: number): number {
    const slot = this.entries.find(id);
    return slot !== NONE && this.isLive(slot, now) ? slot : NONE;
  }

  peek(id: unknown): V | undefined {
    const slot = this.locate(id);
    return slot === NONE ? undefined : this.entries.valueAt(slot);
  }

  /** A read with all its effects. `loader` serves if it starts a refresh. */
  read(id: unknown, maxAge?: number, loader?: Loader<K, V>): V | undefined {
    const slot = this.entries.find(id);
    if (slot === NONE) return this.miss();
    if (!this.readsArePlain || maxAge !== undefined) return this.readTimed(slot, maxAge, loader);
    this.hit(slot);
    return this.entries.values[slot] as V;
  }

  write(key: K, id: unknown, value: V | undefined, terms: WriteTerms): void {
    if (value === undefined) this.remove(id);
    else if (!this.writePlainly(id, value, terms)) this.apply(this.prepare(key, id, value, terms));
    this.deliver();
  }

  /** Runs whatever may refuse a write, and changes nothing. */
  prepare(key: K, id: unknown, value: V, terms: WriteTerms): Write<K, V> {
    this.entries.weak?.check(key, value);
    const weight = this.weigher === undefined ? 1 : weigh(this.weigher, key, value);
    const hasTtl = terms.ttl !== undefined;
    const now = hasTtl ? this.now() : this.stamps.next();
    const chosen =
      this.chooser === undefined || hasTtl ? undefined : this.choose(key, id, value, now);
    return { key, id, value, terms, weight, now, chosen };
  }

  /** Follow with `deliver`. */
  apply(write: Write<K, V>): void {
    const { key, id, value, terms, weight, now } = write;
    const { entries, storage } = this;
    if (this.writesExpire || terms.ttl !== undefined) this.requireDeadlines(now);
    this.sweeper?.sweep(now);

    let slot = entries.findToWrite(id);
    if (slot !== NONE && !this.readsArePlain && !this.isLive(slot, now)) {
      this.discardDead(slot);
      slot = NONE;
    }
    const refusal = this.refusalOf(write);
    if (refusal !== undefined) {
      this.refuse(write, slot, refusal);
    } else {
      if (slot === NONE) {
        this.makeRoom(weight, NONE, now);
        slot = storage.add(key, id, value, weight, now);
      } else {
        this.replace(slot, value, weight, now);
      }
      storage.tag(slot, terms.tags);
      storage.deadlines?.written(slot, now, terms.ttl, write.chosen);
      // An entry that has grown is spared, so that the next read finds it.
      this.makeRoom(0, slot, now);
      this.sweeper?.arm(now);
    }
    this.loads?.revoke(id);
  }

  /** Returns whether a live entry went. Follow with `deliver`. */
  remove(id: unknown): boolean {
    this.loads?.revoke(id);
    const slot = this.entries.find(id);
    if (slot === NONE) return false;
    const live = this.isLive(slot);
    if (live) this.discard(slot, 'explicit');
    else this.discardDead(slot);
    this.trim();
    return live;
  }

  clear(): void {
    this.loads?.revokeAll();
    if (this.removals || this.counters) {
      const now = this.clock.now();
      for (const slot of this.entries.slots()) {
        this.record(slot, this.isLive(slot, now) ? 'explicit' : this.causeOfDeath(slot));
      }
    }
    this.sweeper?.stop();
    this.sweeper = undefined;
    this.storage.clear();
    this.choosePaths();
    this.deliver();
  }

  requireDeadlines(now: number): Deadlines {
    return this.storage.deadlines ?? this.startDeadlines(now);
  }

  /** Evicts until `incoming` more weight fits. Follow with `deliver`. */
  makeRoom(incoming: number, spared: number, now: number): void {
    const { bound, sweeper } = this;
    for (let sweeps = 0; bound.isExceededBy(incoming); ) {
      if (sweeper !== undefined && sweeps++ < SWEEPS_BEFORE_EVICTING && sweeper.hasWork(now)) {
        sweeper.sweep(now);
        continue;
      }
      const slot = bound.evict(incoming, spared);
      const live = this.readsArePlain || this.isLive(slot, now);
      this.record(slot, live ? 'size' : this.causeOfDeath(slot));
      this.storage.release(slot);
    }
  }

  /** Follow with `deliver`. */
  discard(slot: number, cause: RemovalCause): void {
    this.record(slot, cause);
    this.storage.remove(slot);
  }

  deliver(): void {
    this.removals?.deliver();
  }

  trim(): void {
    this.storage.compact(SPARSE);
  }

  private writePlainly(id: unknown, value: V, terms: WriteTerms): boolean {
    if (!this.writesArePlain || terms.ttl !== undefined || terms.tags !== undefined) return false;
    const { entries, bound, storage } = this;
    if (storage.tags !== undefined) return false;
    const { policy } = bound;
    let slot = entries.findToWrite(id);
    if (slot !== NONE) {
      entries.values[slot] = value;
      policy?.touch(slot);
      storage.ages.written(slot, this.stamps.next());
    } else if (policy !== undefined && entries.size === bound.maximum && entries.size > 0) {
      slot = policy.evict(1, NONE);
      this.count('size', 1);
      entries.recycle(slot, id, value);
      policy.add(slot, 1);
      storage.ages.created(slot, this.stamps.next());
    } else {
      return false;
    }
    this.loads?.revoke(id);
    return true;
  }

  private hit(slot: number): void {
    this.bound.policy?.touch(slot);
    if (this.counters !== undefined) this.counters.hitCount++;
  }

  private miss(): undefined {
    if (this.counters !== undefined) this.counters.missCount++;
  }

  private readTimed(found: number, maxAge?: number, loader?: Loader<K, V>): V | undefined {
    const { entries, chooser } = this;
    const { ages, deadlines } = this.storage;
    const mayRefresh = ages.refreshAfter !== Infinity;
    const asksExpiry = chooser?.watchesReads === true && deadlines?.ttlOf(found) === undefined;
    const mayExpire = deadlines !== undefined && deadlines.expiresAt[found] !== Infinity;
    const now = mayExpire || mayRefresh || asksExpiry || maxAge !== undefined ? this.now() : 0;
    if (!this.isLive(found, now)) return this.missDead(found, now);
    if (maxAge !== undefined && now - ages.writtenAt[found] >= maxAge) return this.miss();

    const value = entries.valueAt(found) as V;
    const slot = asksExpiry ? this.chooseAfterRead(found, value, now) : found;
    if (slot === NONE) return value;
    this.hit(slot);
    if (mayExpire) deadlines.accessed(slot, now);
    if (mayRefresh && now >= ages.refreshableAt(slot)) {
      this.loads?.refreshInBackground(entries.keyAt(slot), entries.idAt(slot), loader);
    }
    return value;
  }

  /** A read removes the dead entry it finds, unless that may yet stand in for a failed load. */
  private missDead(slot: number, now: number): undefined {
    this.miss();
    if (this.entries.isCollected(slot) || this.storage.deadlines?.isSpent(slot, now)) {
      this.discardDead(slot);
      this.deliver();
    }
  }

  private choose(key: K, id: unknown, value: V, now: number): number {
    const chooser = this.chooser as DeadlineChooser<K, V>;
    const slot = this.locate(id, now);
    if (slot === NONE) return chooser.forCreate(key, value, now);
    const old = this.requireDeadlines(now).writeDeadline(slot);
    return chooser.forUse('afterUpdate', key, value, now, old);
  }

  /** Returns the entry's slot afterwards, or `NONE` if the callback removed or replaced it. */
  private chooseAfterRead(found: number, value: V, now: number): number {
    const { entries } = this;
    const chooser = this.chooser as DeadlineChooser<K, V>;
    const id = entries.idAt(found);
    const old = this.requireDeadlines(now).writeDeadline(found);
    const deadline = chooser.forUse('afterRead', entries.keyAt(found), value, now, old);
    const slot = this.locate(id, now);
    if (slot === NONE || !Object.is(entries.valueAt(slot), value)) return NONE;
    const deadlines = this.requireDeadlines(now);
    deadlines.accessed(slot, now);
    deadlines.override(slot, deadline);
    this.sweeper?.arm(now);
    return slot;
  }

  /** Why a write cannot be kept for even a moment, if so. */
  private refusalOf({ weight, terms, chosen, now }: Write<K, V>): RemovalCause | undefined {
    if (weight > this.bound.maximum) return 'size';
    return this.storage.deadlines?.isSpentAtOnce(now, terms.ttl, chosen) ? 'expired' : undefined;
  }

  private refuse({ key, value, weight }: Write<K, V>, slot: number, cause: RemovalCause): void {
    if (slot !== NONE) {
      if (!Object.is(this.entries.valueAt(slot), value)) this.record(slot, 'replaced');
      this.storage.remove(slot);
    }
    this.count(cause, weight);
    this.removals?.add(key, value, cause);
  }

  private replace(slot: number, value: V, weight: number, now: number): void {
    // A value that is written over itself has not left.
    if (this.removals !== undefined && !Object.is(this.entries.valueAt(slot), value)) {
      this.record(slot, 'replaced');
    }
    this.entries.setValue(slot, value);
    this.bound.update(slot, weight);
    this.storage.ages.written(slot, now);
  }

  private discardDead(slot: number): void {
    this.discard(slot, this.causeOfDeath(slot));
  }

  private causeOfDeath(slot: number): RemovalCause {
    return this.entries.isCollected(slot) ? 'collected' : 'expired';
  }

  private record(slot: number, cause: RemovalCause): void {
    const { entries } = this;
    if (this.counters !== undefined) this.count(cause, entries.weightAt(slot));
    this.removals?.add(entries.keyAt(slot), entries.valueAt(slot) as V, cause);
  }

  private count(cause: RemovalCause, weight: number): void {
    if (this.counters === undefined || !isEviction(cause)) return;
    this.counters.evictionCount++;
    this.counters.evictionWeight += weight;
  }

  private startDeadlines(now: number): Deadlines {
    const deadlines = this.storage.startDeadlines(this.rules, now);
    this.sweeper = new Sweeper(this, deadlines, this.settings.scheduler !== false && !this.closed);
    this.choosePaths();
    return deadlines;
  }
}

function weigh<K, V>(weigher: (key: K, value: V) => number, key: K, value: V): number {
  return checkNumber(weigher(key, value), 'The result of weigher', WEIGHTS, isWeight);
}

const WEIGHTS = 'a whole number from 0 up';
const isWeight = (weight: number): boolean => Number.isSafeInteger(weight) && weight >= 0;
