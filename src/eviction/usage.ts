/**
 * A key's usage in 16 bits: when it was last used, and how often.
 *
 * Time here is the cache's own. It passes only as entries press for room, so it runs at the pace of
 * eviction whatever the traffic, and it wraps around.
 */

/** Ticks in the time it takes to insert a whole cache's worth. Half as many lose hits on loops. */
export const TICKS_PER_TURNOVER = 32;
/** All counts halve once in this many ticks, which is 16 turnovers: old fame fades. */
const HALF_LIFE_LOG2 = 9;
export const HALF_LIFE = 1 << HALF_LIFE_LOG2;

export const TICK_BITS = 12;
export const TICK_MASK = (1 << TICK_BITS) - 1;
const COUNT_BITS = 4;
export const MAXIMUM_COUNT = (1 << COUNT_BITS) - 1;
export const USAGE_BITS = TICK_BITS + COUNT_BITS;
export const USAGE_MASK = (1 << USAGE_BITS) - 1;
/** Adding this to a usage counts one more use. */
export const ONE_USE = 1 << TICK_BITS;

/** Ticks since the last use. Bits above the usage are ignored, here and below. */
export const idleTime = (usage: number, tick: number): number => (tick - usage) & TICK_MASK;

/** The uses after the first, as of the last of them. */
export const rawCount = (usage: number): number => (usage >> TICK_BITS) & MAXIMUM_COUNT;

/** The count after ageing. */
export const frequency = (usage: number, tick: number): number =>
  rawCount(usage) >> ((idleTime(usage, tick) + (usage & (HALF_LIFE - 1))) >> HALF_LIFE_LOG2);

/** The usage after one more use, now. */
export const usedAgain = (usage: number, tick: number): number => {
  const count = frequency(usage, tick) + 1;
  // Stops at the maximum, without a branch to mispredict.
  return ((count - (count >> COUNT_BITS)) << TICK_BITS) | tick;
};
