import { mustBe } from '../support/wording.js';

/**
 * A span of time: milliseconds, or a string such as `'250ms'`, `'30s'`, `'10m'`, `'1h30m'`, `'7d'`
 * or the ISO 8601 `'PT10M'`. `Infinity` is never, and `0` is already over.
 */
export type Duration = number | string;

const UNITS = { w: 604_800_000, d: 86_400_000, h: 3_600_000, m: 60_000, s: 1_000, ms: 1 };
const SHORT = /^(?:\d+(?:\.\d+)? ?(?:ms|[wdhms]) ?)+$/;
// Months and years have no fixed length, so an M counts only after the T.
const ISO = /^p(?!$)(?:\d+w)?(?:\d+d)?(?:t(?!$)(?:\d+h)?(?:\d+m)?(?:\d+(?:\.\d+)?s)?)?$/i;
const PART = /(\d+)(?:\.(\d+))? ?(ms|[wdhms])/g;
const EXPECTED = `milliseconds from 0 up, or a string with units such as '30s', '1h30m' or 'PT10M'`;

// A per-write `ttl` is usually the same string every time.
let lastText: string | undefined;
let lastMilliseconds = 0;

/** Converts a duration to milliseconds, or throws an error that calls it `name`. */
export function toMilliseconds(duration: unknown, name: string): number {
  if (typeof duration === 'number' && duration >= 0) return duration;
  if (typeof duration !== 'string') {
    const Failure = typeof duration === 'number' ? RangeError : TypeError;
    throw new Failure(mustBe(name, EXPECTED, duration));
  }
  if (duration !== lastText) {
    lastMilliseconds = parse(duration, name);
    lastText = duration;
  }
  return lastMilliseconds;
}

/** The same for a lifetime that may have been worked out from a deadline, and so be past already. */
export function toLifetime(duration: unknown, name: string): number {
  return typeof duration === 'number' && duration < 0 ? 0 : toMilliseconds(duration, name);
}

function parse(duration: string, name: string): number {
  const text = duration.trim();
  if (!SHORT.test(text) && !ISO.test(text)) throw new RangeError(mustBe(name, EXPECTED, duration));
  let total = 0;
  for (const [, whole, fraction = '', unit] of text.toLowerCase().matchAll(PART)) {
    // Dividing last keeps '1.1s' at exactly 1100.
    const digits = fraction.slice(0, 9);
    total += (Number(whole + digits) * UNITS[unit as keyof typeof UNITS]) / 10 ** digits.length;
  }
  return total;
}
