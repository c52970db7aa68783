import type { EntryTable } from '../entries/entry-table.js';
import { NONE } from '../entries/relocation.js';
import type { Bound } from '../eviction/bound.js';
import { BY_CALLER, type Deadlines } from '../expiry/deadlines.js';
import { DeadlineChooser } from '../expiry/expiry-hooks.js';
import type { LifetimeRules } from '../expiry/lifetime.js';
import { Sweeper } from '../expiry/sweeper.js';
import type { Advisor } from '../sizing/advisor.js';
import { checkIdentity, isSame } from '../support/checks.js';
import { type Clock, exactClock } from '../time/clock.js';
import { WriteStamps } from '../time/write-stamps.js';
import { Background } from './background.js';
import type { Reloader } from './call-options.js';
import type { Observer } from './observer.js';
import type { RemovalCause } from './options.js';
import { Removals } from './removals.js';
import type { Settings } from './settings.js';
import { Counters, countRemoval } from './stats.js';
import { Storage } from './storage.js';
import type { LookupTap } from './taps.js';

/** Storage is compacted unasked only when it is this sparse, so that the pause stays short. */
const SPARSE = 64;
/** `cleanUp` compacts storage if at most one slot in this many is used. */
const SPARSE_AFTER_CLEANING = 4;
/** How far to look for expired entries before a live one is evicted. */
const SWEEPS_BEFORE_EVICTING = 64;

/** A call of `compute` whose function is running. */
export interface Computation {
  readonly id: unknown;
  readonly outer: Computation | undefined;
  /** The function has deleted the key, which its absence alone would not tell from eviction. */
  isDeleted: boolean;
}

/** What the engine tells the loads in flight. */
export interface PendingLoads<K, V> {
  /** Takes away the right to store from the load of this key. */
  revoke(id: unknown): void;
  revokeAll(): void;
  close(): void;
  /** The entry was read while due for a refresh. */
  refreshInBackground(key: K, id: unknown, loader: Reloader<K, V> | undefined): void;
}

/**
 * The state of a cache, and the rules of what is live and how it leaves.
 *
 * User code may call back into the cache, and that may renumber the slots. So it runs only before
 * a change (the weigher, `expiry`) or after it (listeners, loaders), and no slot is kept across it.
 */
export abstract class CacheState<K, V> {
  readonly settings: Settings<K, V>;
  readonly clock: Clock;
  readonly storage: Storage<K, V>;
  readonly entries: EntryTable<K, V>;
  readonly bound: Bound;
  readonly rules: LifetimeRules;
  readonly background: Background<K>;
  /** All but the hits and misses, which the read path has. */
  readonly counters: Counters | undefined;
  abstract readonly advisor: Advisor<K, V> | undefined;
  readonly chooser: DeadlineChooser<K, V> | undefined;
  readonly removals: Removals<K, V> | undefined;
  loads: PendingLoads<K, V> | undefined = undefined;
  sweeper: Sweeper | undefined = undefined;
  observer: Observer | undefined = undefined;
  tap: LookupTap | undefined = undefined;
  computation: Computation | undefined = undefined;
  closed = false;
  private readonly keyOf: Settings<K, V>['keyOf'];
  protected readonly stamps: WriteStamps;

  constructor(settings: Settings<K, V>) {
    this.settings = settings;
    this.clock = settings.clock ?? exactClock;
    this.keyOf = settings.keyOf;
    this.storage = new Storage(settings, (slot) => {
      this.discard(slot, 'collected');
      this.compactIfSparse();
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
  }

  /** Call after changing a lifetime, the refresh age or the tap. */
  abstract choosePaths(): void;

  /** The time, for a use that depends on ages. */
  now(): number {
    this.stamps.stopSharing();
    return this.clock.now();
  }

  /** The time, for a write. */
  stamp(ttl: number | undefined): number {
    return ttl === undefined ? this.stamps.nextStamp() : this.now();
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

  /** As `locate`, but it also finds an entry that has expired and is within its grace. */
  locateKept(id: unknown): number {
    const slot = this.entries.find(id);
    if (slot === NONE || this.entries.isCollected(slot)) return NONE;
    return this.storage.deadlines?.isSpent(slot, this.clock.now()) ? NONE : slot;
  }

  /**
   * As `locate`, for a caller who wants the entry without using it. The policy hears of it, or it
   * would starve a cache that is read only in this way, but the entry's own standing is unchanged.
   */
  look(id: unknown, now?: number): number {
    const slot = this.findWanted(id);
    return slot !== NONE && this.isLive(slot, now) ? slot : NONE;
  }

  peek(id: unknown): V | undefined {
    const slot = this.look(id);
    return slot === NONE ? undefined : this.entries.valueAt(slot);
  }

  /** 0 if there is no entry. */
  ageOf(id: unknown): number {
    const slot = this.entries.find(id);
    return slot === NONE ? 0 : this.now() - this.storage.ages.writtenAt[slot];
  }

  /** Puts off the entry's next refresh. */
  refreshFailed(id: unknown): void {
    const slot = this.entries.find(id);
    if (slot !== NONE) this.storage.ages.refreshFailed(slot, this.clock.now());
  }

  /** Returns whether a live entry went. Follow with `deliver`. */
  remove(id: unknown): boolean {
    this.loads?.revoke(id);
    for (let each = this.computation; each; each = each.outer)
      each.isDeleted ||= isSame(each.id, id);
    const slot = this.findWanted(id);
    this.advisor?.deleted(id);
    if (slot === NONE) return false;
    const live = this.isLive(slot);
    if (live) this.discard(slot, 'explicit');
    else this.discardDead(slot);
    this.compactIfSparse();
    return live;
  }

  /** Returns whether the entry was live. It stays for its grace. Follow with `deliver`. */
  expire(id: unknown): boolean {
    this.loads?.revoke(id);
    const now = this.now();
    const slot = this.locate(id, now);
    if (slot === NONE) return false;
    this.advisor?.deleted(id);
    if (this.rules.grace === 0) this.discard(slot, 'expired');
    else this.requireDeadlines(now).override(slot, now, BY_CALLER);
    this.sweeper?.arm(now);
    this.compactIfSparse();
    return true;
  }

  clear(): void {
    this.loads?.revokeAll();
    this.advisor?.cleared();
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

  cleanUp(): void {
    const { entries } = this;
    if (entries.weak) {
      for (const slot of entries.slots()) {
        if (entries.isCollected(slot)) this.discard(slot, 'collected');
      }
    }
    this.sweeper?.sweepAll(this.clock.now());
    this.storage.compact(SPARSE_AFTER_CLEANING);
    this.deliver();
  }

  close(): void {
    this.closed = true;
    this.sweeper?.stop();
    this.loads?.close();
    this.tap?.closed();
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
      this.record(slot, this.isLive(slot, now) ? 'size' : this.causeOfDeath(slot));
      this.storage.freeSlot(slot);
    }
  }

  /** Follow with `deliver`. */
  discard(slot: number, cause: RemovalCause): void {
    this.record(slot, cause);
    this.storage.remove(slot);
  }

  /** Follow with `deliver`. */
  discardDead(slot: number): void {
    this.discard(slot, this.causeOfDeath(slot));
  }

  /** Notes, for the counters and the listeners, that the slot's value is leaving. */
  record(slot: number, cause: RemovalCause): void {
    const { entries } = this;
    if (this.counters !== undefined) this.count(cause, entries.weightAt(slot));
    this.removals?.add(entries.keyAt(slot), entries.valueAt(slot) as V, cause);
  }

  count(cause: RemovalCause, weight: number): void {
    if (this.counters !== undefined) countRemoval(this.counters, cause, weight);
  }

  deliver(): void {
    this.removals?.deliver();
  }

  compactIfSparse(): void {
    this.storage.compact(SPARSE);
  }

  private findWanted(id: unknown): number {
    const slot = this.entries.find(id);
    const { policy } = this.bound;
    if (slot === NONE) policy?.missed?.(id, false);
    else policy?.found?.(slot);
    this.advisor?.lookedAt(id);
    return slot;
  }

  private causeOfDeath(slot: number): RemovalCause {
    return this.entries.isCollected(slot) ? 'collected' : 'expired';
  }

  private startDeadlines(now: number): Deadlines {
    const deadlines = this.storage.startDeadlines(this.rules, now);
    this.sweeper = new Sweeper(this, deadlines, this.settings.scheduler !== false && !this.closed);
    this.choosePaths();
    return deadlines;
  }
}
