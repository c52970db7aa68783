import type { LruModel } from './lru-model.js';
import { TICK_MASK, TICKS_PER_TURNOVER } from './usage.js';

/** A reach that no idle time exceeds, under which the policy is LRU. */
const WHOLE_CACHE = TICK_MASK + 1;
/** The last tally takes all longer idle times too. */
const TALLIES = TICKS_PER_TURNOVER + 1;

/** Evidence fades over about this many lookups that bear on it: fewer would be noise. */
const REMEMBERED_LOOKUPS = 200;
/** In a large cache those take no time at all, and a lull would pass for a change. */
const SHORTEST_MEMORY = TICKS_PER_TURNOVER / 4;
const LONGEST_MEMORY = 40 * TICKS_PER_TURNOVER;

/** The hope weighs as much as what is measured in the whole cache over this many ticks. */
const WEIGHT_OF_HOPE = 1.2;
/** Keys chosen by frequency are hoped to be hit this much more than LRU's coldest. */
const HOPE_OVER_COLDEST = 3;
/** And no more than this multiple of the rate at which known keys are seen to return too late. */
const HOPE_OVER_LATE_RETURNS = 8;
/** No key can return late in a new cache. It hopes more, as a loop's first pass comes only once. */
const FIRST_HOPE_OVER_COLDEST = 7;
const YOUTH = 2 * TICKS_PER_TURNOVER;

/** The share of its hits that the window gives up rather than stretch after a few stragglers. */
const STRAGGLERS = 0.01;
/** Above the rate at which the sketch mistakes a new key for one that it knows. */
const FALSE_RETURNS = 0.0002;

/** Trailing LRU by this many standard deviations of a turnover's hits halves the price of room. */
const TOLERATED_DEFICIT = 3;
const DEFICIT_MEMORY = 16 * TICKS_PER_TURNOVER;

/** Why most new keys are stored: a read missed, a mere look missed, or neither. */
export type Writes = 'fills' | 'claims' | 'unasked';

/**
 * Decides how long the window keeps an idle entry, by keeping score against LRU.
 *
 * Room in the window earns the hits that LRU would have. They are tallied by how long the key had
 * been idle, whether it was found or had been evicted, so the tally is the same whatever the reach
 * and shows a cliff from any distance. Room in the main region earns the hits that LRU would miss,
 * and their rate is the price of room. The best reach is the one that earns most above that price.
 *
 * So it gives up fewer hits than it has been gaining, and lets go of a main region that earns nothing.
 * One that has no room earns nothing either, which is why the price includes some hope. Hope is
 * then disproved by measurement, or cut short once the cache falls behind LRU.
 */
export class WindowTuner {
  /** By idle time: the reuses that depend on the window, and the ticks spent watching for them. */
  private readonly reuses = new Float64Array(TALLIES);
  private readonly watched = new Float64Array(TALLIES);
  /** Hits that LRU would have missed, and the room that they took, in caches' worth times ticks. */
  private gains = 0;
  private roomSpent = 0;
  /** Misses on reused keys, which LRU would have missed too. */
  private lateReturns = 0;
  /** The ticks that the sums above stand for. They all fade together. */
  private span = 0;
  /** How far the cache has lately fallen behind LRU, in hits. */
  private deficit = 0;
  /** Since the last review: the lookups scored, and which regions they had a use for. */
  private lookups = 0;
  private isMainWanted = false;
  private isWindowWanted = false;
  private age = 0;
  private readonly lru: LruModel;

  constructor(lru: LruModel) {
    this.lru = lru;
  }

  /** An entry was found. One that `isProven` would stay without the window's help. */
  recordHit(idle: number, value: number, isMain: boolean, isProven: boolean): void {
    const { horizon } = this.lru;
    if (isMain && idle >= horizon) {
      const gain = value * (1 - this.lru.holds(idle));
      this.gains += gain;
      this.deficit -= gain;
      this.isMainWanted ||= isProven;
      this.lookups++;
    }
    // The horizon is an estimate, and a hit in the window is real however late it seems.
    if (!isMain || (!isProven && idle <= horizon)) {
      this.reuses[Math.min(idle, TICKS_PER_TURNOVER)] += value;
      this.isWindowWanted = true;
      this.lookups++;
    }
  }

  /** An evicted key was asked for. */
  recordMiss(idle: number, value: number, wasReused: boolean): void {
    this.lookups++;
    if (idle <= this.lru.horizon) {
      this.reuses[idle] += value;
      this.isWindowWanted = true;
      this.deficit += value * this.lru.holds(idle);
    } else if (wasReused) {
      this.lateReturns += value;
      this.isMainWanted = true;
    }
  }

  /**
   * Returns the reach to use from now on. For the last `ticks`, `ownShare` of the bound has held
   * entries that LRU would not. `entries` is how many are followed when the cache is full.
   */
  review(ticks: number, ownShare: number, entries: number, writes: Writes): number {
    for (let idle = 0; idle < TALLIES; idle++) {
      this.watched[idle] += Math.max(0, Math.min(ticks, this.age + ticks - idle));
    }
    this.age = Math.min(YOUTH, this.age + ticks);
    this.span += ticks;
    this.roomSpent += ownShare * ticks;
    this.deficit = Math.max(0, this.deficit * (1 - ticks / DEFICIT_MEMORY));
    const reach = this.isAllRecency(writes)
      ? WHOLE_CACHE
      : this.bestReach(this.priceOfRoom(entries) / TICKS_PER_TURNOVER);
    this.isMainWanted = false;
    this.isWindowWanted = false;
    this.fade(ticks);
    return reach;
  }

  /**
   * Keys that are written to be read later get the whole cache while no reused key wants it.
   * Those checked for first, as idempotency keys are, get it even before any is read. Each that was
   * dropped would be stored again and push out another, a state from which not even LRU recovers.
   */
  private isAllRecency(writes: Writes): boolean {
    if (this.isMainWanted) return false;
    return writes === 'claims' || (writes === 'unasked' && this.isWindowWanted);
  }

  /** The hits in a tick that a whole cache's worth of room has to earn in the window. */
  private priceOfRoom(entries: number): number {
    const { span, gains, lateReturns } = this;
    const end = this.lru.horizon + 1;
    const young = this.reuseRate(0, end >> 1);
    const old = this.reuseRate(end >> 1, end);
    const coldest = TICKS_PER_TURNOVER * Math.min(young, old);
    const hope =
      this.age < YOUTH
        ? FIRST_HOPE_OVER_COLDEST * coldest
        : Math.min(HOPE_OVER_COLDEST * coldest, (HOPE_OVER_LATE_RETURNS * lateReturns) / span);
    const earnings = (gains + WEIGHT_OF_HOPE * hope) / (this.roomSpent + WEIGHT_OF_HOPE);
    const alarm = (this.deficit / TOLERATED_DEFICIT) ** 2 / entries;
    const all = sum(this.reuses, 0, end) + gains + lateReturns;
    const least = (STRAGGLERS * all) / span + (FALSE_RETURNS * entries) / TICKS_PER_TURNOVER;
    return earnings / (1 + alarm) + least;
  }

  /** Reuses in a tick, for each tick of reach. Unwatched idle times are taken to be like the rest. */
  private reuseRate(from: number, to: number): number {
    const watched = sum(this.watched, from, to);
    return watched > 0 ? sum(this.reuses, from, to) / watched : this.reuses[0] / this.span;
  }

  private bestReach(pricePerTick: number): number {
    let reach = 0;
    for (let idle = 0, profit = 0, best = 0; idle < TALLIES; idle++) {
      profit += (this.reuses[idle] / this.watched[idle] || 0) - pricePerTick;
      if (profit <= best) continue;
      best = profit;
      reach = idle + 1;
    }
    return reach > this.lru.horizon ? WHOLE_CACHE : reach;
  }

  private fade(ticks: number): void {
    const lost = Math.max(ticks / LONGEST_MEMORY, this.lookups / REMEMBERED_LOOKUPS);
    const kept = 1 - Math.min(lost, ticks / (SHORTEST_MEMORY + ticks));
    for (let idle = 0; idle < TALLIES; idle++) {
      this.reuses[idle] *= kept;
      this.watched[idle] *= kept;
    }
    this.gains *= kept;
    this.roomSpent *= kept;
    this.lateReturns *= kept;
    this.span *= kept;
    this.lookups = 0;
  }
}

function sum(values: Float64Array, from: number, to: number): number {
  let total = 0;
  for (let at = from; at < to; at++) total += values[at];
  return total;
}
