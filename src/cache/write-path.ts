import type { EntryTable } from '../entries/entry-table.js';
import { NONE } from '../entries/relocation.js';
import type { Bound } from '../eviction/bound.js';
import type { Ages } from '../expiry/ages.js';
import type { DeadlineChooser } from '../expiry/expiry-hooks.js';
import { isSpentAtOnce } from '../expiry/lifetime.js';
import { checkNumber } from '../support/checks.js';
import { toLifetime } from '../time/duration.js';
import type { EntryOptions } from './call-options.js';
import type { RemovalCause } from './options.js';
import type { CacheState } from './state.js';
import type { Storage } from './storage.js';

/** A write whose user callbacks have all run, so that applying it cannot fail halfway. */
export interface Write<K, V> {
  readonly key: K;
  readonly id: unknown;
  readonly value: V;
  readonly options: EntryOptions;
  readonly weight: number;
  readonly now: number;
  /** The deadline chosen by `expiry`. */
  readonly chosen: number | undefined;
  /** The age chosen by `refreshAfter`. */
  readonly refreshAge?: number | undefined;
}

const isWeight = (weight: number): boolean => Number.isSafeInteger(weight) && weight >= 0;

/** Writes: the general way in two steps, and a short cut for the commonest kind. */
export class WritePath<K, V> {
  /** No callback or column beyond the basic ones has a part in a write. */
  private readonly isBasic: boolean;
  private readonly isWatched: boolean;
  private expiresByRule = false;
  private readonly cache: CacheState<K, V>;
  private readonly storage: Storage<K, V>;
  private readonly entries: EntryTable<K, V>;
  private readonly bound: Bound;
  private readonly ages: Ages;

  constructor(cache: CacheState<K, V>) {
    const { weigher, keyOf, expiry, refreshAfter, recordStats, sizingAdvice } = cache.settings;
    this.isBasic = !(
      weigher ??
      keyOf ??
      expiry ??
      refreshAfter ??
      cache.entries.weak ??
      cache.removals
    );
    this.isWatched = !!(recordStats || sizingAdvice);
    this.cache = cache;
    this.storage = cache.storage;
    this.entries = cache.entries;
    this.bound = cache.bound;
    this.ages = cache.storage.ages;
  }

  choosePath(expiresByRule: boolean): void {
    this.expiresByRule = expiresByRule;
  }

  write(key: K, id: unknown, value: V | undefined, options: EntryOptions): void {
    const { cache } = this;
    if (value === undefined) {
      cache.remove(id);
    } else if (this.isBasic === true && options.tags === undefined) {
      const now = cache.stamp(options.ttl);
      if (this.takeShortCut(id, value, options.ttl, now)) return;
      this.apply({ key, id, value, options, weight: 1, now, chosen: undefined });
    } else {
      this.apply(this.prepare(key, id, value, options));
    }
    cache.deliver();
  }

  /** Dropping the tags of an entry that is merely edited would hide it from `deleteByTag`. */
  keepingTags(id: unknown, options: EntryOptions): EntryOptions {
    const { tags } = this.storage;
    const slot = tags && options.tags === undefined ? this.cache.locate(id) : NONE;
    return slot === NONE ? options : { ttl: options.ttl, tags: tags?.tagsOf(slot)?.slice() };
  }

  /** Checks what depends on the key and the value alone, and returns their weight. */
  weigh(key: K, value: V): number {
    const { weigher } = this.cache.settings;
    this.entries.weak?.check(key, value);
    if (weigher === undefined) return 1;
    const weight = weigher(key, value);
    return checkNumber(weight, 'The result of weigher', 'a whole number from 0 up', isWeight);
  }

  /** What `refreshAfter` chooses, if the cache has that option. */
  refreshAgeOf(key: K, value: V): number | undefined {
    const { refreshAfter } = this.cache.settings;
    return refreshAfter && toLifetime(refreshAfter(key, value), 'The result of refreshAfter');
  }

  /** Runs whatever may refuse a write, and changes nothing. */
  prepare(
    key: K,
    id: unknown,
    value: V,
    options: EntryOptions,
    weight = this.weigh(key, value),
  ): Write<K, V> {
    const { cache } = this;
    const refreshAge = this.refreshAgeOf(key, value);
    const now = cache.stamp(options.ttl);
    const asksExpiry = cache.chooser !== undefined && options.ttl === undefined;
    const chosen = asksExpiry ? this.askExpiry(key, id, value, now) : undefined;
    return { key, id, value, options, weight, now, chosen, refreshAge };
  }

  /** Follow with the engine's `deliver`. */
  apply(write: Write<K, V>): void {
    const { key, id, value, options, weight, now, chosen } = write;
    const { cache, entries, storage } = this;
    cache.sweeper?.sweep(now);

    let slot = entries.findToWrite(id);
    if (slot !== NONE && !cache.isLive(slot, now)) {
      cache.discardDead(slot);
      slot = NONE;
    }
    if (weight > this.bound.maximum) {
      this.refuse(write, slot, 'size');
    } else if (this.isSpentAtOnce(write)) {
      this.refuse(write, slot, 'expired');
    } else {
      if (slot === NONE) {
        cache.makeRoom(weight, NONE, now);
        slot = storage.add(key, id, value, weight, now);
      } else {
        this.replace(slot, value, weight, now);
      }
      storage.tag(slot, options.tags);
      if (this.ages.refreshAges) this.ages.refreshAges[slot] = write.refreshAge as number;
      storage.deadlines?.written(slot, now, options.ttl, chosen);
      if (this.isWatched === true) this.noteWrite(slot, now);
      // An entry that has grown is spared, so that the next read finds it.
      if (this.bound.isExceededBy(0)) cache.makeRoom(0, slot, now);
      cache.sweeper?.arm(now);
    }
    cache.loads?.revoke(id);
  }

  /** Whether the write's lifetime is 0. Starts the cache's deadlines if the write needs them. */
  isSpentAtOnce({ options, now, chosen }: Write<K, V>): boolean {
    if (!this.expiresByRule && options.ttl === undefined) return false;
    this.cache.requireDeadlines(now);
    return isSpentAtOnce(this.cache.rules, now, options.ttl, chosen);
  }

  /**
   * Updates a live entry, or hands a victim's slot straight to a new one. It has the effect of
   * `apply` in half the time, and declines, having changed nothing, whatever is out of the ordinary.
   */
  private takeShortCut(id: unknown, value: V, ttl: number | undefined, now: number): boolean {
    const { cache, entries, bound, ages } = this;
    const { deadlines, tags } = this.storage;
    if (tags !== undefined) return false;
    if (deadlines === undefined) {
      if (ttl !== undefined || this.expiresByRule === true) return false;
    } else if (deadlines.wheel.hasWork(now) || isSpentAtOnce(cache.rules, now, ttl, undefined)) {
      return false;
    }

    const { policy } = bound;
    let slot = entries.findToWrite(id);
    if (slot !== NONE) {
      if (deadlines !== undefined && now >= deadlines.expiresAt[slot]) return false;
      if (cache.counters !== undefined) this.recordReplaced(slot, value);
      entries.valueColumn[slot] = value;
      policy?.recordAccess(slot);
      ages.written(slot, now);
    } else {
      if (policy === undefined || entries.size !== bound.maximum || entries.size === 0)
        return false;
      slot = policy.evict(1, NONE);
      cache.count('size', 1);
      entries.recycle(slot, id, value);
      policy.add(slot, 1);
      ages.created(slot, now);
      deadlines?.created(slot, now);
    }
    if (deadlines !== undefined) {
      deadlines.written(slot, now, ttl, undefined);
      cache.sweeper?.arm(now);
    }
    if (this.isWatched === true) this.noteWrite(slot, now);
    cache.loads?.revoke(id);
    return true;
  }

  private noteWrite(slot: number, now: number): void {
    const { counters, advisor } = this.cache;
    if (counters !== undefined) counters.writeCount++;
    advisor?.written(slot, now);
  }

  private askExpiry(key: K, id: unknown, value: V, now: number): number {
    const { cache } = this;
    const chooser = cache.chooser as DeadlineChooser<K, V>;
    const slot = cache.locate(id, now);
    if (slot === NONE) return chooser.forCreate(key, value, now);
    const old = cache.requireDeadlines(now).writeDeadline(slot);
    return chooser.forUse('afterUpdate', key, value, now, old);
  }

  private replace(slot: number, value: V, weight: number, now: number): void {
    this.recordReplaced(slot, value);
    this.entries.setValue(slot, value);
    this.bound.update(slot, weight);
    this.ages.written(slot, now);
  }

  /** The value cannot be kept for even a moment. It still displaces the old one. */
  private refuse({ key, value, weight }: Write<K, V>, slot: number, cause: RemovalCause): void {
    if (slot !== NONE) {
      this.recordReplaced(slot, value);
      this.storage.remove(slot);
    }
    this.cache.count(cause, weight);
    this.cache.removals?.add(key, value, cause);
  }

  /** A value that is written over itself has not left. */
  private recordReplaced(slot: number, value: V): void {
    const { cache } = this;
    if ((cache.removals ?? cache.counters) === undefined) return;
    if (!Object.is(this.entries.valueAt(slot), value)) cache.record(slot, 'replaced');
  }
}
