// How long a response may be used: RFC 9111 §4.2 and RFC 5861.
//
// The rules in this folder are not taken from http-cache-semantics, which gives wrong answers on
// some and rebuilds the response's fields on every hit. `npm run bench -- http` shows both.
import type { Head } from '../messages.js';
import type { Settings } from '../settings.js';
import { parseDate } from './dates.js';
import { Directives, LONGEST_TIME, parseSeconds } from './directives.js';
import type { RequestDirectives } from './request-directives.js';
import { parseTargeted } from './targeted.js';

/** The statuses that may be cached without the response saying so (RFC 9110 §15.1). */
export const CACHEABLE_BY_DEFAULT = new Set([
  200, 203, 204, 300, 301, 308, 404, 405, 410, 414, 501,
]);

/** What has not changed for ten days is guessed to last one more, and no guess is longer. */
const GUESSED_FRACTION = 0.1;
const LONGEST_GUESS = 86_400_000;

/** When a response was asked for and when its head came, in milliseconds since 1970. */
export interface Timing {
  readonly requestedAt: number;
  readonly receivedAt: number;
}

/** What a stored response is good for: use as it is, use while it is refreshed, or neither. */
export type Usability = 'usable' | 'refresh' | 'unusable';

/** A response's lifetimes, worked out once. All times are milliseconds. */
export class Freshness {
  readonly directives: Directives;
  /** Whether the response gave its own lifetime. */
  readonly isStated: boolean;
  /** Whether its status or its directives let a cache keep it at all. */
  readonly isCacheable: boolean;
  readonly lifetime: number;
  /** How long past `lifetime` it may be served while it is refreshed, and in place of an error. */
  readonly whileRevalidating: number;
  readonly ifError: number;
  /** The time at which its age was 0. */
  private readonly bornAt: number;
  /** Whether a request's own directives may get it once it is stale. */
  private readonly isStaleOnRequest: boolean;
  private readonly minRequestMaxAge: number;

  constructor(head: Head, timing: Timing, settings: Settings) {
    const { shared, ttl, minRequestMaxAge, targetedHeader } = settings;
    // A targeted field takes the place of both `Cache-Control` and `Expires` (RFC 9213 §2.2).
    const targeted = targetedHeader ? parseTargeted(head.fields.get(targetedHeader)) : undefined;
    const directives = targeted ?? Directives.parse(head.fields.get('cache-control'));
    const date = parseDate(head.fields.get('date'), timing.receivedAt) ?? timing.receivedAt;
    const sharedMaxAge = shared ? directives.time('s-maxage') : undefined;
    const expires = targeted ? undefined : untilExpires(head, date);
    const stated = sharedMaxAge ?? directives.time('max-age') ?? expires;
    const alwaysValidate = directives.has('no-cache');
    const neverStale =
      alwaysValidate ||
      directives.has('must-revalidate') ||
      (shared && directives.has('proxy-revalidate'));

    this.directives = directives;
    this.isStated = stated !== undefined;
    this.isCacheable =
      this.isStated ||
      CACHEABLE_BY_DEFAULT.has(head.status) ||
      directives.has('public') ||
      (!shared && directives.has('private'));
    this.lifetime = alwaysValidate ? 0 : Math.min(stated ?? ttl ?? guess(head, date), LONGEST_TIME);
    // `s-maxage` forbids stale use too, but an origin that sends it with these plainly wants them.
    this.whileRevalidating = neverStale ? 0 : (directives.time('stale-while-revalidate') ?? 0);
    this.ifError = neverStale ? 0 : (directives.time('stale-if-error') ?? 0);
    this.bornAt = timing.receivedAt - initialAge(head, date, timing);
    // What was never fresh was never meant to be served without asking the origin.
    this.isStaleOnRequest = !neverStale && sharedMaxAge === undefined && this.lifetime > 0;
    this.minRequestMaxAge = minRequestMaxAge;
  }

  age(now: number): number {
    return Math.max(0, now - this.bornAt);
  }

  /** The time until it is stale. From 0 down, it is. */
  remaining(now: number): number {
    return this.lifetime - this.age(now);
  }

  /** Whether it is fresh and younger than `minRequestMaxAge`, so that no request gets past it. */
  isYoung(now: number): boolean {
    return this.age(now) < Math.min(this.minRequestMaxAge, this.lifetime);
  }

  usability(asked: RequestDirectives, now: number): Usability {
    const age = this.age(now);
    const remaining = this.lifetime - age;
    const mayAsk = age >= this.minRequestMaxAge;
    const maxAge = mayAsk ? asked.maxAge : undefined;
    const minFresh = mayAsk ? asked.minFresh : undefined;

    if (maxAge !== undefined && age >= maxAge) return 'unusable';
    if (minFresh !== undefined && remaining < minFresh) return 'unusable';
    if (remaining > 0) return 'usable';

    const staleness = -remaining;
    const { maxStale } = asked;
    // A request that limits age wants nothing stale, unless it also says how stale will do.
    const isAccepted = maxStale === undefined ? maxAge === undefined : staleness <= maxStale;
    if (!isAccepted) return 'unusable';
    if (staleness < this.whileRevalidating) return 'refresh';
    return maxStale !== undefined && this.isStaleOnRequest ? 'usable' : 'unusable';
  }

  /** Whether it may be served because the origin failed. */
  coversError(asked: RequestDirectives, now: number): boolean {
    const requested = this.isStaleOnRequest ? (asked.staleIfError ?? 0) : 0;
    const allowance = Math.max(this.ifError, requested);
    return allowance > 0 && -this.remaining(now) < allowance;
  }
}

function untilExpires({ fields }: Head, date: number): number | undefined {
  if (!fields.has('expires')) return undefined;
  // A malformed date, such as the common `0`, is in the past (RFC 9111 §5.3).
  return Math.max(0, (parseDate(fields.get('expires'), date) ?? date) - date);
}

function guess({ fields }: Head, date: number): number {
  const unchangedFor = date - (parseDate(fields.get('last-modified'), date) ?? date);
  return Math.min(Math.max(0, unchangedFor) * GUESSED_FRACTION, LONGEST_GUESS);
}

function initialAge({ fields }: Head, date: number, { requestedAt, receivedAt }: Timing): number {
  // `Date` drops the fraction of its second, which is no sign of age.
  const apparent = Math.max(0, Math.floor(receivedAt / 1000) * 1000 - date);
  // Of a list the first member counts, and an invalid one is ignored (RFC 9111 §5.1).
  const reported = parseSeconds(fields.get('age')?.split(',')[0].trim());
  // Without `Age` it is first-hand. The wait was spent making it, and must not use up its life.
  if (reported === undefined) return apparent;
  return Math.max(apparent, reported + (receivedAt - requestedAt));
}
