import { NONE, type Relocation } from '../entries/relocation.js';
import { SlotLists } from '../entries/slot-lists.js';
import { FrequencySketch, UNKNOWN } from './frequency-sketch.js';
import type { Policy, Residents } from './policy.js';
import { frequency, MAXIMUM_COUNT, TICK_BITS, TICK_MASK, TICKS_PER_TURNOVER } from './usage.js';

/** Counting further would let an entry that was once popular linger for too long. */
const MOST_USES = 64;
/** A queue for each power of two of weight per use. The last takes the rest. */
const QUEUES = 40;
/** A heavy entry, this many times the mean, is hot once it has had as many uses as can be recalled. */
const HEAVY = 8;
const PROVEN_USES = MAXIMUM_COUNT + 1;
/** It stays hot for a request per this many uses if it fills the cache, and longer if it is lighter. */
const USES_PER_REQUEST = 4;

/**
 * Seeks the most hits from a bound on weight. It is GDSF (Cherkasova, 1998): an entry's priority is
 * its uses ÷ its weight, added to the priority of the last victim, so that idle entries fall behind.
 *
 * It needs no heap. As in CAMP (Ghandeharizadeh, Irani, Lam and Yap, 2014), entries of like weight
 * per use share an LRU queue, and only the heads compete. Two things are added for heavy entries,
 * which GDSF drops whenever priorities jump, however hot they are. Uses are remembered after
 * eviction, and an entry that is hit often enough to earn its room goes last.
 */
export class SizeAwarePolicy implements Policy {
  private readonly residents: Residents;
  private readonly lists: SlotLists;
  private uses: Int32Array;
  private priorities: Float64Array;
  private inflation = 0;
  /** By slot, on a clock that counts insertions and hits. */
  private usedAt: Float64Array;
  private now = 0;
  private sketch: FrequencySketch | undefined = undefined;
  /** The slower time by which the sketch's counts fade, and the insertions since it last moved. */
  private tick = 0;
  private insertions = 0;

  constructor(residents: Residents) {
    this.residents = residents;
    this.lists = new SlotLists(QUEUES, residents.capacity);
    this.uses = new Int32Array(residents.capacity);
    this.priorities = new Float64Array(residents.capacity);
    this.usedAt = new Float64Array(residents.capacity);
  }

  add(slot: number): void {
    if (++this.insertions * TICKS_PER_TURNOVER >= this.residents.size) this.advanceTick();
    const record = this.sketch?.take(this.residents.hashAt(slot)) ?? UNKNOWN;
    this.uses[slot] = record === UNKNOWN ? 1 : frequency(record, this.tick) + 2;
    this.enqueue(slot);
  }

  recordAccess(slot: number): void {
    if (!this.lists.contains(slot)) return;
    if (this.uses[slot] < MOST_USES) this.uses[slot]++;
    this.reweigh(slot);
  }

  remove(slot: number): void {
    const { tick } = this;
    const count = Math.min(MAXIMUM_COUNT, this.uses[slot] - 1);
    this.lists.remove(slot);
    this.sketch?.put(this.residents.hashAt(slot), (count << TICK_BITS) | tick, tick);
  }

  evict(_incoming: number, spared: number): number {
    this.sketch ??= new FrequencySketch(this.residents.size);
    let victim = NONE;
    for (let queue = 0; queue < QUEUES; queue++) {
      const slot = this.lists.firstExcept(queue, spared);
      if (slot >= 0 && (victim === NONE || this.compare(slot, victim) < 0)) victim = slot;
    }
    this.inflation = Math.max(this.inflation, this.priorities[victim]);
    this.remove(victim);
    return victim;
  }

  reweigh(slot: number): void {
    this.lists.remove(slot);
    this.enqueue(slot);
  }

  coldestFirst(): number[] {
    const slots = Array.from({ length: QUEUES }, (_, queue) => this.lists.toArray(queue)).flat();
    return slots.sort((left, right) => this.compare(left, right));
  }

  relocate(relocation: Relocation): void {
    this.lists.relocate(relocation);
    this.uses = relocation.column(this.uses);
    this.priorities = relocation.column(this.priorities);
    this.usedAt = relocation.column(this.usedAt);
    if (this.sketch?.isTooLargeFor(relocation.capacity)) this.sketch = undefined;
  }

  private enqueue(slot: number): void {
    const usesPerWeight = this.uses[slot] / this.residents.weightAt(slot);
    this.lists.addLast(Math.min(Math.log2(MOST_USES / usesPerWeight) | 0, QUEUES - 1), slot);
    this.priorities[slot] = this.inflation + usesPerWeight;
    this.usedAt[slot] = this.now++;
  }

  /** Negative if `left` should go before `right`. */
  private compare(left: number, right: number): number {
    return +this.isHot(left) - +this.isHot(right) || this.priorities[left] - this.priorities[right];
  }

  private isHot(slot: number): boolean {
    const { residents } = this;
    const uses = this.uses[slot];
    const idle = this.now - this.usedAt[slot];
    const share = residents.weightAt(slot) / residents.totalWeight;
    return (
      uses >= PROVEN_USES &&
      share * residents.size > HEAVY &&
      idle * share * USES_PER_REQUEST < uses
    );
  }

  private advanceTick(): void {
    this.insertions = 0;
    this.tick = (this.tick + 1) & TICK_MASK;
    if (this.sketch?.isTooSmallFor(this.residents.size)) this.sketch = undefined;
  }
}
