import type { EntryTable } from '../entries/entry-table.js';
import type { KeyIndex } from '../entries/key-index.js';
import { NONE } from '../entries/relocation.js';
import type { Bound } from '../eviction/bound.js';
import { BY_CALLBACK, type Deadlines } from '../expiry/deadlines.js';
import type { DeadlineChooser } from '../expiry/expiry-hooks.js';
import { ALL_RANKS, rankOf } from '../sizing/sample.js';
import type { Reloader } from './call-options.js';
import { isIntact } from './changed-keys.js';
import type { CacheState } from './state.js';

/** What a hit has to check: nothing, its deadline, or more than that. */
const NOTHING = 0;
const DEADLINE = 1;
const EVERYTHING = 2;

/** Reads, with their effects on eviction, expiry, refresh and the counters. */
export class ReadPath<K, V> {
  /** Always counted, since that costs no more than asking whether to. */
  hits = 0;
  misses = 0;
  private checks = NOTHING;
  /** The advisor or a tap may want the keys whose rank is under this. */
  private watchedBelow = 0;
  /** A hit has nothing to check, and nobody to tell. */
  private isPlain = true;
  private readonly cache: CacheState<K, V>;
  private readonly entries: EntryTable<K, V>;
  private readonly bound: Bound;
  private readonly index: KeyIndex;

  constructor(cache: CacheState<K, V>) {
    this.cache = cache;
    this.entries = cache.entries;
    this.bound = cache.bound;
    this.index = cache.entries.index;
  }

  choosePath(): void {
    const { storage, rules, chooser, advisor, tap } = this.cache;
    this.watchedBelow = tap ? ALL_RANKS : (advisor?.sampledBelow ?? 0);
    const readsMatter =
      chooser?.watchesReads || rules.afterAccess < Infinity || storage.ages.mayRefresh;
    if (readsMatter || this.entries.weak) this.checks = EVERYTHING;
    else this.checks = storage.deadlines ? DEADLINE : NOTHING;
    this.isPlain = this.checks === NOTHING && this.watchedBelow === 0;
  }

  /** `loader` and `key`, the caller's own, serve if the read starts a refresh. */
  read(id: unknown, maxAge?: number, loader?: Reloader<K, V>, key?: K): V | undefined {
    const slot = this.entries.find(id);
    if (slot !== NONE && this.isPlain === true && maxAge === undefined) return this.hit(slot);
    return this.readWithChecks(id, slot, maxAge, loader, key);
  }

  /** Whether `readIfSimple` can succeed. */
  get hasSimpleHits(): boolean {
    return this.checks !== EVERYTHING && this.watchedBelow === 0;
  }

  /** A hit that takes no more than a look at its deadline. Anything else is left to `read`. */
  readIfSimple(id: unknown): V | undefined {
    const slot = this.entries.find(id);
    if (slot === NONE || (this.checks !== NOTHING && !this.isSimplyFresh(slot))) return undefined;
    return this.hit(slot);
  }

  private readWithChecks(
    id: unknown,
    slot: number,
    maxAge: number | undefined,
    loader: Reloader<K, V> | undefined,
    key: K | undefined,
  ): V | undefined {
    if (rankOf(this.index.lastHash) < this.watchedBelow) {
      return this.readWatched(id, slot, maxAge, loader, key);
    }
    if (slot === NONE) return this.missAbsent(id);
    if (maxAge !== undefined || (this.checks !== NOTHING && !this.isSimplyFresh(slot))) {
      return this.readAt(slot, maxAge, loader, key);
    }
    return this.hit(slot);
  }

  private isSimplyFresh(slot: number): boolean {
    if (this.checks !== DEADLINE) return false;
    const { storage, clock } = this.cache;
    const deadline = (storage.deadlines as Deadlines).expiresAt[slot];
    return deadline === Infinity || clock.now() < deadline;
  }

  /** Returns the value, unless values are weak. */
  private hit(slot: number): V {
    this.bound.policy?.recordAccess(slot);
    this.hits++;
    return this.entries.valueColumn[slot] as V;
  }

  private miss(): undefined {
    this.misses++;
  }

  private missAbsent(id: unknown): undefined {
    this.bound.policy?.missed?.(id, true);
    this.misses++;
  }

  private readWatched(
    id: unknown,
    slot: number,
    maxAge: number | undefined,
    loader: Reloader<K, V> | undefined,
    key: K | undefined,
  ): V | undefined {
    this.cache.tap?.lookedUp(id);
    const value = slot === NONE ? this.missAbsent(id) : this.readAt(slot, maxAge, loader, key);
    this.cache.advisor?.lookedUp(id, value !== undefined, maxAge);
    return value;
  }

  /** `read`, for a caller who has found the slot and has told the tap. */
  readAt(found: number, maxAge?: number, loader?: Reloader<K, V>, key?: K): V | undefined {
    const { cache, entries } = this;
    const { ages, deadlines } = cache.storage;
    const { mayRefresh } = ages;
    const asksExpiry = cache.chooser?.watchesReads && deadlines?.ttlOf(found) === undefined;
    const mayExpire = deadlines !== undefined && deadlines.expiresAt[found] !== Infinity;
    const now = mayExpire || mayRefresh || asksExpiry || maxAge !== undefined ? cache.now() : 0;
    if (!cache.isLive(found, now)) return this.missDead(found, now);
    if (maxAge !== undefined && now - ages.writtenAt[found] >= maxAge) return this.miss();

    const value = entries.valueAt(found) as V;
    const slot = asksExpiry ? this.askExpiry(found, value, now) : found;
    if (slot === NONE) return value;
    this.hit(slot);
    if (mayExpire) deadlines.accessed(slot, now);
    if (mayRefresh && now >= ages.refreshableAt(slot)) this.refresh(slot, loader, key);
    return value;
  }

  /** The entry's own key object may have been reused for another key since. */
  keyToRefresh(id: unknown, kept: K, asked: K | undefined, loader: Reloader<K, V> | undefined): K {
    const prefersKept = typeof loader !== 'function' && isIntact(this.cache, kept, id);
    return asked === undefined || prefersKept ? kept : asked;
  }

  private refresh(slot: number, loader: Reloader<K, V> | undefined, asked: K | undefined): void {
    const id = this.entries.idAt(slot);
    const key = this.keyToRefresh(id, this.entries.keyAt(slot), asked, loader);
    this.cache.loads?.refreshInBackground(key, id, loader);
  }

  /** A read removes the dead entry it finds, unless that may yet stand in for a failed load. */
  private missDead(slot: number, now: number): undefined {
    const { cache } = this;
    this.miss();
    if (this.entries.isCollected(slot) || cache.storage.deadlines?.isSpent(slot, now)) {
      cache.discardDead(slot);
      cache.deliver();
    }
  }

  /** Returns the entry's slot afterwards, or `NONE` if the callback removed or replaced it. */
  private askExpiry(found: number, value: V, now: number): number {
    const { cache, entries } = this;
    const chooser = cache.chooser as DeadlineChooser<K, V>;
    const id = entries.idAt(found);
    const old = cache.requireDeadlines(now).writeDeadline(found);
    const deadline = chooser.forUse('afterRead', entries.keyAt(found), value, now, old);
    const slot = cache.locate(id, now);
    if (slot === NONE || !Object.is(entries.valueAt(slot), value)) return NONE;
    const deadlines = cache.requireDeadlines(now);
    deadlines.accessed(slot, now);
    deadlines.override(slot, deadline, BY_CALLBACK);
    cache.sweeper?.arm(now);
    return slot;
  }
}
