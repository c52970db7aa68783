import { NONE, type Relocation } from '../entries/relocation.js';
import { SlotLists } from '../entries/slot-lists.js';
import { FrequencySketch, UNKNOWN } from './frequency-sketch.js';
import type { Policy, Residents } from './policy.js';
import { frequency, MAXIMUM_COUNT, TICK_BITS, TICK_MASK, TICKS_PER_TURNOVER } from './usage.js';

/** Counting further would let an entry that was once popular linger for too long. */
const MOST_USES = 64;
/** A queue for each power of two of weight per use. The last takes the rest. */
const QUEUES = 40;

/**
 * Seeks the most hits from a bound on weight, by evicting the entry that is expected to waste the
 * most room for each hit: the greatest weight ÷ uses × time until its next use.
 *
 * That is the order of GDSF (Cherkasova, 1998), with idle time in place of its inflation, which
 * rises in jumps that drop a heavy entry however hot. It needs no heap. As in CAMP (Ghandeharizadeh,
 * Irani, Lam and Yap, 2014), entries of like weight per use share an LRU queue, and only the heads
 * compete. Uses are remembered after eviction, so a heavy entry can prove itself over several stays.
 */
export class SizeAwarePolicy implements Policy {
  private readonly residents: Residents;
  private readonly lists: SlotLists;
  private uses: Int32Array;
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
    this.usedAt = new Float64Array(residents.capacity);
  }

  add(slot: number): void {
    if (++this.insertions * TICKS_PER_TURNOVER >= this.residents.size) this.advanceTick();
    const record = this.sketch?.take(this.residents.hashAt(slot)) ?? UNKNOWN;
    this.uses[slot] = record === UNKNOWN ? 1 : frequency(record, this.tick) + 2;
    this.enqueue(slot);
  }

  touch(slot: number): void {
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
    for (let queue = 0, worst = 0; queue < QUEUES; queue++) {
      const slot = this.lists.firstExcept(queue, spared);
      const waste = slot < 0 ? 0 : this.waste(slot);
      if (waste <= worst) continue;
      worst = waste;
      victim = slot;
    }
    this.remove(victim);
    return victim;
  }

  reweigh(slot: number): void {
    this.lists.remove(slot);
    this.enqueue(slot);
  }

  coldestFirst(): number[] {
    const slots = Array.from({ length: QUEUES }, (_, queue) => this.lists.toArray(queue)).flat();
    return slots.sort((left, right) => this.waste(right) - this.waste(left));
  }

  relocate(relocation: Relocation): void {
    this.lists.relocate(relocation);
    this.uses = relocation.column(this.uses);
    this.usedAt = relocation.column(this.usedAt);
    if (this.sketch?.isTooLargeFor(relocation.capacity)) this.sketch = undefined;
  }

  private enqueue(slot: number): void {
    const queue = Math.log2((this.residents.weightAt(slot) * MOST_USES) / this.uses[slot]) | 0;
    this.lists.append(Math.min(queue, QUEUES - 1), slot);
    this.usedAt[slot] = this.now++;
  }

  /**
   * A key seen once is not expected back before every entry has had a turn. That doubt shrinks with
   * each use, until a hot entry is judged by its idle time alone.
   */
  private waste(slot: number): number {
    const uses = this.uses[slot];
    const doubt = Math.max(0, 1 - (uses - 1) / MAXIMUM_COUNT);
    const wait = this.now - this.usedAt[slot] + doubt * this.residents.size;
    return (wait * this.residents.weightAt(slot)) / uses;
  }

  private advanceTick(): void {
    this.insertions = 0;
    this.tick = (this.tick + 1) & TICK_MASK;
    if (this.sketch?.isTooSmallFor(this.residents.size)) this.sketch = undefined;
  }
}
