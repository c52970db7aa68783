import { idleTime, TICKS_PER_TURNOVER } from './usage.js';

/** A power of two above the longest horizon. */
const RING = 2 * TICKS_PER_TURNOVER;

/**
 * Tells which keys an LRU cache of the same bound would hold, without keeping one.
 *
 * It tallies the weight of keys by the tick of their last use, as MIMIR does (Saemundsson, Bjornsson,
 * Chockler and Vigfusson, 2014). LRU holds the youngest tallies that fit. They may be off, since the
 * sketch forgets keys, but each is dropped after two turnovers and so no error adds up.
 */
export class LruModel {
  /** LRU would hold the keys that have been idle for fewer ticks than this, and some at just this. */
  horizon = TICKS_PER_TURNOVER;
  /** The weight that both LRU and the real cache hold. */
  commonWeight = 0;
  private shareAtHorizon = 1;
  private readonly resident = new Float64Array(RING);
  private readonly evicted = new Float64Array(RING);

  /** How likely it is that LRU would hold a key that has been idle for so long. */
  holds(idle: number): number {
    return idle === this.horizon ? this.shareAtHorizon : +(idle < this.horizon);
  }

  /** Adds to the weight, or takes from it, of the cache's entries that were last used at this time. */
  countResident(usage: number, tick: number, weight: number): void {
    if (idleTime(usage, tick) < RING) this.resident[usage & (RING - 1)] += weight;
  }

  countEvicted(usage: number, tick: number, weight: number): void {
    if (idleTime(usage, tick) < RING) this.evicted[usage & (RING - 1)] += weight;
  }

  startTick(tick: number): void {
    this.resident[tick & (RING - 1)] = 0;
    this.evicted[tick & (RING - 1)] = 0;
  }

  /** Call at the end of a tick. */
  findHorizon(tick: number, maximum: number): void {
    let room = maximum;
    let common = 0;
    for (let idle = 0; ; idle++) {
      const at = (tick - idle) & (RING - 1);
      const weight = this.resident[at] + Math.max(0, this.evicted[at]);
      const share = weight > room ? room / weight : 1;
      common += share * this.resident[at];
      room -= weight;
      if (room > 0 && idle < TICKS_PER_TURNOVER) continue;
      this.horizon = idle;
      this.shareAtHorizon = share;
      this.commonWeight = common;
      return;
    }
  }
}
