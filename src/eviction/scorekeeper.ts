import { LruModel } from './lru-model.js';
import type { Residents } from './policy.js';
import { idleTime, rawCount, TICK_MASK, TICKS_PER_TURNOVER } from './usage.js';
import { WindowTuner, type Writes } from './window-tuner.js';

/** A larger cache follows about this many of its entries, which is cheaper and tells as much. */
const FOLLOWED_ENTRIES = 1_024;
/** Following fewer than one in this many would save nothing more. */
const LONGEST_STRIDE = 32;
/** A small cache ticks at nearly every insertion, and a review costs as much as several. */
const INSERTIONS_PER_REVIEW = 16;

/**
 * Keeps the adaptive policy's time, and follows a sample of its entries from insertion to their
 * return after eviction, so as to set the window's reach. Methods take the usage of a followed entry.
 */
export class Scorekeeper {
  tick = 0;
  /** The window keeps an entry that has been idle for fewer ticks than this. */
  reach = 0;
  /** All the misses since the last review, followed or not. */
  missedUses = 0;
  missedLooks = 0;
  private readonly residents: Residents;
  private readonly mainWeight: () => number;
  private readonly lru = new LruModel();
  private readonly tuner = new WindowTuner(this.lru);
  private maximum = 0;
  /** One entry in this many is followed. */
  private stride = 1;
  private dice = 0;
  /** Weight added less weight deleted: entries that leave by themselves press nobody out. */
  private weightThisTick = 0;
  private ticksUnreviewed = 0;

  constructor(residents: Residents, mainWeight: () => number) {
    this.residents = residents;
    this.mainWeight = mainWeight;
  }

  setMaximum(maximum: number): void {
    const stride = Math.min(LONGEST_STRIDE, Math.floor(maximum / FOLLOWED_ENTRIES));
    // A sample would miss the few heavy entries that decide everything.
    this.stride = this.residents.isWeighted ? 1 : Math.max(1, stride);
    this.maximum = maximum;
    this.weightThisTick = 0;
  }

  /** Whether to follow a new entry. By chance, as every nth might fall in step with the traffic. */
  follows(): boolean {
    this.dice = (Math.imul(this.dice, 1_664_525) + 1_013_904_223) & 0x3fffffff;
    return (this.dice >> 14) * this.stride < 1 << 16;
  }

  passTime(weight: number): void {
    // Time never runs back, and after a mass deletion it waits for half a turnover at most.
    this.weightThisTick = Math.max(this.weightThisTick + weight, -this.maximum / 2);
    if (this.weightThisTick * TICKS_PER_TURNOVER >= this.maximum) this.advanceTicks();
  }

  /** The cache holds this much more weight, or less, that was last used at this time. */
  holds(usage: number, weight: number): void {
    this.lru.countResident(usage, this.tick, weight);
  }

  evicted(usage: number, weight: number): void {
    this.lru.countResident(usage, this.tick, -weight);
    this.lru.countEvicted(usage, this.tick, weight);
  }

  hit(usage: number, weight: number, isMain: boolean, isProven: boolean): void {
    this.tuner.recordHit(idleTime(usage, this.tick), this.valueOfHit(weight), isMain, isProven);
  }

  missed(usage: number, value: number): void {
    this.tuner.recordMiss(idleTime(usage, this.tick), value, rawCount(usage) > 0);
  }

  /** An evicted key is stored again. A miss on it that is scored already lacked only its weight. */
  returned(usage: number, weight: number, isMissUnscored: boolean): void {
    this.lru.countEvicted(usage, this.tick, -weight);
    const value = this.valueOfHit(weight) - +!isMissUnscored;
    if (value > 0) this.missed(usage, value);
  }

  /** A hit on a heavy entry counts for more, so that the cache keeps up with LRU by weight too. */
  private valueOfHit(weight: number): number {
    const { size, totalWeight } = this.residents;
    return weight === 1 ? 1 : Math.max(1, (weight * size) / totalWeight);
  }

  private advanceTicks(): void {
    const tickWeight = this.maximum / TICKS_PER_TURNOVER;
    const ticks = Math.min(TICKS_PER_TURNOVER, Math.floor(this.weightThisTick / tickWeight));
    // Under a bound of 0 this is not a number.
    if (!(ticks > 0)) return;
    this.weightThisTick %= tickWeight;
    this.ticksUnreviewed += ticks;
    this.review();
    for (let left = ticks; left > 0; left--) {
      this.tick = (this.tick + 1) & TICK_MASK;
      this.lru.startTick(this.tick);
    }
  }

  private review(): void {
    const { lru, maximum, stride, ticksUnreviewed } = this;
    const { size, totalWeight } = this.residents;
    const entries = (size * maximum) / totalWeight;
    const insertions = (ticksUnreviewed * entries) / TICKS_PER_TURNOVER;
    if (insertions < Math.min(INSERTIONS_PER_REVIEW, entries / 2)) return;
    lru.findHorizon(this.tick, maximum / stride);
    // Only the main region holds what LRU would not, whatever the model's rounding says.
    const ownWeight = Math.min(this.mainWeight(), totalWeight - lru.commonWeight * stride);
    const ownShare = Math.max(0, ownWeight) / maximum;
    let writes: Writes = this.missedLooks > insertions / 2 ? 'claims' : 'unasked';
    if (this.missedUses > insertions / 2) writes = 'fills';
    this.reach = this.tuner.review(ticksUnreviewed, ownShare, entries / stride, writes);
    this.missedUses = 0;
    this.missedLooks = 0;
    this.ticksUnreviewed = 0;
  }
}
