import { EntryTable, MAXIMUM_ENTRIES } from '../entries/entry-table.js';
import { Relocation } from '../entries/relocation.js';
import { TagIndex } from '../entries/tag-index.js';
import { Bound } from '../eviction/bound.js';
import { Ages } from '../expiry/ages.js';
import { Deadlines } from '../expiry/deadlines.js';
import type { LifetimeRules } from '../expiry/lifetime.js';
import { CapacityError } from '../support/errors.js';
import { Random } from '../support/random.js';
import type { Settings } from './settings.js';

const SMALLEST_CAPACITY = 8;
/** Up to here storage doubles. Past it, the unused half would be worth more than the copying. */
const LARGEST_DOUBLING = 65_536;
const GROWTH_FACTOR = 1.5;

/** Everything that a cache keeps by slot, grown, compacted and emptied as one. */
export class Storage<K, V> {
  readonly entries: EntryTable<K, V>;
  readonly bound: Bound;
  readonly ages: Ages;
  /** Absent until the first write that can expire. */
  deadlines: Deadlines | undefined = undefined;
  /** Absent until the first write with tags. */
  tags: TagIndex | undefined = undefined;
  private readonly countsEntries: boolean;
  private readonly initialCapacity: number;

  constructor(settings: Settings<K, V>, onCollected: (slot: number) => void) {
    const random = new Random(settings.randomSeed);
    const maximum = settings.maximumSize ?? settings.maximumWeight ?? Infinity;
    this.countsEntries = settings.weigher === undefined;
    this.initialCapacity = settings.initialCapacity ?? 0;
    this.entries = new EntryTable({
      random,
      weighted: !this.countsEntries,
      compositeKeys: settings.keyOf !== undefined,
      expectedSize: settings.maximumSize ?? Infinity,
      weakKeys: settings.weakKeys ?? false,
      weakValues: settings.weakValues ?? false,
      onCollected,
    });
    this.bound = new Bound(this.entries, maximum, settings.evictionPolicy);
    this.ages = new Ages(settings.refreshAfterWrite ?? Infinity, settings.jitter ?? 0, random);
    if (settings.refreshAfter) this.ages.refreshAges = new Float64Array(0);
    if (this.initialCapacity > 0) this.relocate(new Relocation(this.capacityFor(0)));
  }

  /** Entries, less those that are known to have expired and are kept for a grace. */
  get size(): number {
    return this.entries.size - (this.deadlines?.lapsedCount ?? 0);
  }

  add(key: K, id: unknown, value: V, weight: number, now: number): number {
    const { entries } = this;
    if (entries.size === entries.capacity) this.grow();
    const slot = entries.add(key, id, value, weight);
    this.bound.add(slot);
    this.ages.created(slot, now);
    this.deadlines?.created(slot, now);
    return slot;
  }

  remove(slot: number): void {
    this.bound.remove(slot);
    this.freeSlot(slot);
  }

  /** Frees the slot of an entry that the policy has already let go. */
  freeSlot(slot: number): void {
    this.deadlines?.remove(slot);
    this.tags?.assign(slot, undefined);
    this.entries.remove(slot);
  }

  tag(slot: number, tags: readonly string[] | undefined): void {
    if (tags !== undefined) this.tags ??= new TagIndex(this.entries.capacity);
    this.tags?.assign(slot, tags);
  }

  idsWith(tag: string): unknown[] {
    return this.tags?.slotsWith(tag).map((slot) => this.entries.idAt(slot)) ?? [];
  }

  startDeadlines(rules: LifetimeRules, now: number): Deadlines {
    this.deadlines = new Deadlines(rules, this.ages, now);
    return this.deadlines;
  }

  /** Gives memory back if at most one slot in `sparseness` is used. This renumbers the slots. */
  compact(sparseness: number): void {
    const { size, capacity } = this.entries;
    if (size * sparseness > capacity) return;
    const wanted = this.capacityFor(Math.ceil(size * GROWTH_FACTOR));
    if (wanted < capacity) this.relocate(this.entries.planCompaction(wanted));
  }

  clear(): void {
    this.deadlines = undefined;
    this.tags = undefined;
    this.ages.relocate(this.entries.clear());
    this.bound.restart();
  }

  private grow(): void {
    const { capacity } = this.entries;
    if (capacity === MAXIMUM_ENTRIES) throw new CapacityError(MAXIMUM_ENTRIES);
    const factor = capacity < LARGEST_DOUBLING ? 2 : GROWTH_FACTOR;
    this.relocate(new Relocation(this.capacityFor(Math.ceil(capacity * factor))));
  }

  private capacityFor(entries: number): number {
    return Math.min(
      Math.max(entries, this.initialCapacity, SMALLEST_CAPACITY),
      this.countsEntries ? this.bound.maximum : Infinity,
      MAXIMUM_ENTRIES,
    );
  }

  private relocate(relocation: Relocation): void {
    this.entries.relocate(relocation);
    this.bound.relocate(relocation);
    this.ages.relocate(relocation);
    this.deadlines?.relocate(relocation);
    this.tags?.relocate(relocation);
  }
}
