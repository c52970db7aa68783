// The rules of an entry's lifetime, as functions of plain numbers. Memory keeps those numbers in
// columns and a store keeps them in records; both come here to learn what they mean.

/** The cache-wide lifetimes in milliseconds, `Infinity` where there is none. */
export interface LifetimeRules {
  afterWrite: number;
  afterAccess: number;
  afterCreate: number;
  /** How long an expired entry is kept, hidden, to stand in for a load. */
  readonly grace: number;
}

/** What jitter leaves of an entry's durations, given a draw from 0 up to 1. Memory keeps 32 bits. */
export function jitterScale(jitter: number, draw: number): number {
  return Math.fround(1 - jitter * draw);
}

/** When one of an entry's durations ends. */
export function endOf(start: number, duration: number, scale: number): number {
  return start + duration * scale;
}

/**
 * When an entry expires: at the earliest of its write, access and creation deadlines.
 *
 * A `ttl` replaces `afterWrite`, but a deadline chosen by callbacks does not, since a named cache
 * may have both. For that one, give `writtenAt`. A time that has no part is `Infinity`.
 */
export function expiryOf(
  rules: LifetimeRules,
  scale: number,
  writeDeadline: number,
  writtenAt: number,
  accessedAt: number,
  createdAt: number,
): number {
  return Math.min(
    writeDeadline,
    endOf(writtenAt, rules.afterWrite, scale),
    endOf(accessedAt, rules.afterAccess, scale),
    endOf(createdAt, rules.afterCreate, scale),
  );
}

/** Whether a write made now would be past even its grace at once. */
export function isSpentAtOnce(
  { afterWrite, afterAccess, afterCreate, grace }: LifetimeRules,
  now: number,
  ttl: number | undefined,
  chosen: number | undefined,
): boolean {
  const lifetime = ttl ?? (chosen === undefined ? afterWrite : Math.min(afterWrite, chosen - now));
  return grace === 0 && (lifetime <= 0 || afterAccess === 0 || afterCreate === 0);
}

// What follows is for an entry whose times are in a record of their own, as in a store.

/** When an entry ends. */
export interface Ends {
  readonly expiresAt: number;
  /** The deadline of its `ttl`, its callbacks or `afterWrite`, which may be later. */
  readonly writeExpiresAt: number;
  /** The end of its grace. */
  readonly keepUntil: number;
}

/** What a write knows. `chosen` is the deadline from a callback, which is asked if there is no `ttl`. */
export interface WriteTimes {
  readonly writtenAt: number;
  readonly createdAt: number;
  readonly ttl: number | undefined;
  readonly chosen: number | undefined;
}

export function isFresh({ expiresAt }: Ends, now: number): boolean {
  return now < expiresAt;
}

export function endsAfterWrite(rules: LifetimeRules, scale: number, write: WriteTimes): Ends {
  const { writtenAt, ttl, chosen } = write;
  const deadline = chosen ?? endOf(writtenAt, ttl ?? rules.afterWrite, scale);
  return endsAfterRead(rules, scale, write, deadline, writtenAt);
}

export function endsAfterRead(
  rules: LifetimeRules,
  scale: number,
  { writtenAt, createdAt, chosen }: Omit<WriteTimes, 'ttl'>,
  writeExpiresAt: number,
  now: number,
): Ends {
  const ruledFrom = chosen === undefined ? Infinity : writtenAt;
  const expiresAt = expiryOf(rules, scale, writeExpiresAt, ruledFrom, now, createdAt);
  return { expiresAt, writeExpiresAt, keepUntil: expiresAt + rules.grace };
}

/**
 * A draw for jitter on which every node agrees: FNV-1a, with a shift that spreads texts which differ
 * in one character. Nodes of different releases must agree too, so it can never change.
 */
export function sharedDraw(id: unknown, createdAt: number): number {
  const text = `${String(id)} ${createdAt} `;
  let hash = 0x811c9dc5;
  for (let at = 0; at < text.length; at++) {
    hash = Math.imul(hash ^ text.charCodeAt(at), 0x01000193);
    hash ^= hash >>> 15;
  }
  return (hash >>> 0) / 2 ** 32;
}
