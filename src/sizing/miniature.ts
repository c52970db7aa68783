import { EntryTable } from '../entries/entry-table.js';
import { NONE, Relocation } from '../entries/relocation.js';
import type { EvictionPolicy } from '../eviction/bound.js';
import type { Random } from '../support/random.js';
import { Shadow } from './shadow.js';

const SMALLEST_CAPACITY = 64;
/** Slots checked for expiry with each lookup, in place of a timer wheel for every shadow. */
const SWEPT_PER_LOOKUP = 2;
const RARELY = 1 / 4;

/** The settings that shadows share with the real cache. */
export interface ShadowSettings {
  readonly evictionPolicy?: EvictionPolicy | undefined;
  readonly weigher?: unknown;
}

/** What the miniature keeps of a key, whichever shadows hold it. */
interface Key {
  holders: number;
  /** How long it lives from a write. */
  lifetime: number;
  usedAt: number;
  /** The real cache has missed it, so its next write is the answer to that miss. */
  isAwaited: boolean;
  /** Lookups since it was written unasked, as a token is, or -Infinity if that answered a miss. */
  reads: number;
}

/**
 * Shadow caches of several sizes, which are fed the same keys and so can share one index.
 *
 * The application answers the real cache's misses, not theirs. So a shadow takes a key that it has
 * missed once a value is known to exist: at once if the real cache hit, or else when one is written.
 * Keys that are written to be read once are the exception, since nobody stores those again.
 */
export class Miniature {
  readonly shadows: readonly Shadow[];
  /** The time of the call that is being mirrored. */
  now = 0;
  private readonly table: EntryTable<unknown, Key>;
  private sweepCursor = 0;
  /** The last key that was looked up and is in no shadow. */
  private lastUnknown: unknown = undefined;
  /** Of the keys written unasked, how many have been read, and how many again. */
  private readOnce = 0;
  private readTwice = 0;

  constructor(
    maxima: readonly number[],
    { evictionPolicy, weigher }: ShadowSettings,
    random: Random,
  ) {
    this.table = new EntryTable({ random, weighted: weigher !== undefined });
    this.shadows = maxima.map((maximum) => new Shadow(this.table, maximum, evictionPolicy));
  }

  /** Counts a miss in each shadow that has nothing fresh. Returns whether none needs the key. */
  lookUp(id: unknown, maxAge: number, maxIdle: number, reallyHit: boolean): boolean {
    const slot = this.table.find(id);
    if (slot === NONE) {
      this.lastUnknown = id;
      for (const shadow of this.shadows) {
        shadow.misses++;
        shadow.policy.missed?.(id, true);
      }
      return false;
    }
    const key = this.table.valueColumn[slot] as Key;
    key.isAwaited = !reallyHit;
    const allowedAge = Math.min(maxAge, this.allowedAge(key, maxIdle));
    key.usedAt = this.now;
    for (const shadow of this.shadows) {
      if (this.now - shadow.writtenAt[slot] < allowedAge) {
        shadow.policy.recordAccess(slot);
      } else {
        shadow.misses++;
        if (shadow.holds(slot)) this.drop(shadow, slot);
        else shadow.policy.missed?.(id, true);
      }
    }
    return this.countRead(key) || key.holders === this.shadows.length;
  }

  /** A lookup that counts as neither a hit nor a miss, from which the policies still learn. */
  lookAt(id: unknown): void {
    const slot = this.table.find(id);
    for (const shadow of this.shadows) {
      if (slot !== NONE && shadow.holds(slot)) shadow.policy.found?.(slot);
      else shadow.policy.missed?.(id, false);
    }
  }

  /** Gives the key to the shadows that lack it. An update also renews it in the others. */
  written(id: unknown, weight: number, lifetime: number, isWrite: boolean): void {
    let slot = this.table.find(id);
    if (slot !== NONE && weight !== this.table.weightAt(slot)) {
      this.delete(id);
      slot = NONE;
    }
    if (slot === NONE) slot = this.create(id, weight);
    const key = this.table.valueColumn[slot] as Key;
    const isUpdate = isWrite && !key.isAwaited;
    if (isWrite) key.reads = key.isAwaited || id === this.lastUnknown ? -Infinity : 0;
    key.lifetime = lifetime;
    key.usedAt = this.now;
    key.isAwaited = false;
    for (const shadow of this.shadows) {
      if (!shadow.holds(slot)) {
        if (shadow.couldHold(weight)) this.admit(shadow, slot, weight);
      } else if (isUpdate) {
        shadow.writtenAt[slot] = this.now;
        shadow.policy.recordAccess(slot);
      }
    }
    if (key.holders === 0) this.table.remove(slot);
  }

  delete(id: unknown): void {
    const slot = this.table.find(id);
    if (slot !== NONE) for (const shadow of this.shadows) this.drop(shadow, slot);
  }

  clear(): void {
    for (const slot of this.table.slots()) this.delete(this.table.idAt(slot));
  }

  sweep(maxIdle: number): void {
    const { table } = this;
    for (let swept = 0; swept < SWEPT_PER_LOOKUP && table.size > 0; swept++) {
      const slot = this.sweepCursor;
      this.sweepCursor = (slot + 1) % table.capacity;
      const key = table.valueAt(slot);
      if (key === undefined) continue;
      const allowedAge = this.allowedAge(key, maxIdle);
      for (const shadow of this.shadows) {
        if (this.now - shadow.writtenAt[slot] >= allowedAge) this.drop(shadow, slot);
      }
    }
  }

  /** Returns whether this is most likely the key's only read. */
  private countRead(key: Key): boolean {
    key.reads++;
    if (key.reads === 2) this.readTwice++;
    return key.reads === 1 && this.readTwice < ++this.readOnce * RARELY;
  }

  private allowedAge(key: Key, maxIdle: number): number {
    return this.now - key.usedAt < maxIdle ? key.lifetime : 0;
  }

  private create(id: unknown, weight: number): number {
    const { table } = this;
    if (table.size === table.capacity) {
      const relocation = new Relocation(Math.max(SMALLEST_CAPACITY, 2 * table.capacity));
      table.relocate(relocation);
      for (const shadow of this.shadows) shadow.grow(relocation);
    }
    return table.add(
      id,
      id,
      { holders: 0, lifetime: 0, usedAt: 0, isAwaited: false, reads: -Infinity },
      weight,
    );
  }

  private admit(shadow: Shadow, slot: number, weight: number): void {
    for (let victim = shadow.evictFor(weight); victim !== NONE; victim = shadow.evictFor(weight)) {
      this.letGo(victim);
    }
    shadow.add(slot, weight, this.now);
    (this.table.valueColumn[slot] as Key).holders++;
  }

  private drop(shadow: Shadow, slot: number): void {
    if (!shadow.holds(slot)) return;
    shadow.remove(slot);
    this.letGo(slot);
  }

  private letGo(slot: number): void {
    if (--(this.table.valueColumn[slot] as Key).holders === 0) this.table.remove(slot);
  }
}
