/**
 * A key's usage in 15 bits: when it was last used, and how often.
 *
 * Time here is the cache's own. It passes only as entries are inserted, so it runs at the pace of
 * eviction whatever the traffic, and it wraps around.
 */

/** Ticks in the time it takes to insert a whole cache's worth. Finer ticks measured no better. */
export const TICKS_PER_TURNOVER = 4;
/** A count halves for every four turnovers that its key goes unused: old fame fades. */
const HALF_LIFE_LOG2 = 4;

export const TICK_BITS = 12;
export const TICK_MASK = (1 << TICK_BITS) - 1;
export const MAXIMUM_COUNT = 7;
export const USAGE_BITS = TICK_BITS + 3;
export const USAGE_MASK = (1 << USAGE_BITS) - 1;
/** Adding this to a usage counts one more use. */
export const ONE_USE = 1 << TICK_BITS;

/** Ticks since the last use. Bits above the usage are ignored, here and below. */
export const idleTime = (usage: number, tick: number): number => (tick - usage) & TICK_MASK;

export const rawCount = (usage: number): number => (usage >> TICK_BITS) & MAXIMUM_COUNT;

/** The use count after ageing. */
export const frequency = (usage: number, tick: number): number =>
  rawCount(usage) >> Math.min(3, idleTime(usage, tick) >> HALF_LIFE_LOG2);
