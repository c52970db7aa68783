// Gives an entry that has just been written the times that it had elsewhere: in a store, or a dump.
import type { Ages } from './ages.js';
import { BY_CALLBACK, BY_CALLER, BY_TTL, type Deadlines } from './deadlines.js';
import { jitterScale } from './lifetime.js';

/** The times of an entry that was written elsewhere. */
export interface RestoredTimes {
  readonly expiresAt: number;
  readonly writeExpiresAt: number;
  readonly createdAt: number;
  readonly hasTtl: boolean;
}

export function restoreDeadlines(
  deadlines: Deadlines,
  slot: number,
  times: RestoredTimes,
  hasCallbacks: boolean,
): void {
  const { expiresAt, writeExpiresAt, createdAt, hasTtl } = times;
  if (deadlines.createdAt !== undefined) deadlines.createdAt[slot] = createdAt;
  deadlines.setOwn(slot, writeExpiresAt, hasTtl ? BY_TTL : hasCallbacks ? BY_CALLBACK : BY_CALLER);
  deadlines.wheel.deschedule(slot);
  if (expiresAt !== Infinity) deadlines.wheel.schedule(slot, expiresAt);
  deadlines.expiresAt[slot] = expiresAt;
}

/** Replaces the entry's draw for jitter with a fraction from 0 to 1. No deadline is recomputed. */
export function restoreDraw({ scales, mostJitter }: Ages, slot: number, draw: number): void {
  if (scales !== undefined) scales[slot] = jitterScale(mostJitter, draw);
}
