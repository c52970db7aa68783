// A restored entry expires at the earlier of the deadline that it was dumped with and the one that
// its new cache would have given it, had it been there all along.
import { restoreDeadlines, restoreDraw } from '../expiry/restore.js';
import type { DumpedEntry } from './dump-format.js';
import type { Engine } from './engine.js';

/** Milliseconds. A time that has been to the wall clock and back is off by less than this. */
const ROUNDING = 0.01;

/** A record's times on the clock of the cache that it is restored to. */
export interface Times extends Pick<DumpedEntry<unknown, unknown>, 'setBy' | 'jitter'> {
  readonly writtenAt: number;
  readonly createdAt: number;
  readonly accessedAt: number;
  expiresAt: number;
  writeExpiresAt: number;
}

export function timesOf(
  record: DumpedEntry<unknown, unknown>,
  now: number,
  wallNow: number,
): Times {
  // A wall clock that has gone back must not make an entry younger than it was in the dump.
  const present = Math.max(wallNow, record.dumpedAt);
  const deadline = (time: number | null) => (time === null ? Infinity : now + (time - present));
  const past = (time: number | null) => Math.min(now, deadline(time));
  return {
    writtenAt: past(record.writtenAt),
    // As when either rule is first set on a running cache: from the last write, and from now.
    createdAt: past(record.createdAt ?? record.writtenAt),
    accessedAt: past(record.accessedAt),
    expiresAt: deadline(record.expiresAt),
    writeExpiresAt: deadline(record.writeExpiresAt),
    setBy: record.setBy,
    jitter: record.jitter,
  };
}

/** Whether the entry's deadline stands in place of the cache's `expireAfterWrite` or `expiry`. */
export function hasOwnDeadline({ setBy }: Times): boolean {
  return setBy === 'ttl' || setBy === 'caller';
}

/** The latest that the cache could have a use for the entry, even as a stale value. */
export function keptUntil<K, V>({ rules }: Engine<K, V>, times: Times): number {
  const expiresAt = Math.min(
    times.expiresAt,
    hasOwnDeadline(times) ? Infinity : times.writtenAt + rules.afterWrite,
    times.accessedAt + rules.afterAccess,
    times.createdAt + rules.afterCreate,
  );
  return expiresAt + rules.grace;
}

/** Backdates an entry that has just been written. */
export function setTimes<K, V>(
  engine: Engine<K, V>,
  slot: number,
  times: Times,
  now: number,
): void {
  const { storage, settings } = engine;
  const { expiresAt, writeExpiresAt, createdAt, setBy } = times;
  storage.ages.written(slot, times.writtenAt);
  if (times.jitter > 0 && settings.jitter) {
    restoreDraw(storage.ages, slot, Math.min(1, times.jitter / settings.jitter));
  }
  // A cache in which nothing expires keeps its faster paths.
  if (storage.deadlines === undefined && expiresAt === Infinity) return;

  const deadlines = engine.requireDeadlines(now);
  const restored = { expiresAt, writeExpiresAt, createdAt, hasTtl: setBy === 'ttl' };
  const keepDumped = () => restoreDeadlines(deadlines, slot, restored, !hasOwnDeadline(times));
  deadlines.created(slot, createdAt);
  deadlines.written(slot, times.accessedAt, undefined, undefined);
  // Where the cache's rule gives the same deadline, the entry is left to follow that rule.
  if (hasOwnDeadline(times) || writeExpiresAt < deadlines.writeDeadline(slot) - ROUNDING) {
    keepDumped();
    deadlines.recompute(slot);
  }
  if (expiresAt < deadlines.expiresAt[slot] - ROUNDING) keepDumped();
}
