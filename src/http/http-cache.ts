// The cache under all the adapters. Its one rule: each client gets a response that the application
// could have given it, head and body agreeing. It follows RFC 9111 and RFC 5861, and is stricter
// where they assume that the origin has thought about caches.
//
//   request.ts         what a request is keyed by
//   http-cache.ts      hit, wait or go to the origin
//   origin-request.ts  one miss, revalidation or write, from start to end
//   cache-fill.ts      its response's way into storage
//   admission.ts       whether a response is stored, and edits.ts which part of it
//   replies.ts         a stored response as the answer to one request
import { isThenable } from '../support/checks.js';
import { backgroundFor } from './background.js';
import type { Reply } from './messages.js';
import type { Miss, Services } from './miss.js';
import type { HttpCacheControls, HttpCacheOptions } from './options.js';
import { OriginRequest } from './origin-request.js';
import { Replies } from './replies.js';
import type { CacheRequest } from './request.js';
import { directivesOf, NO_DIRECTIVES } from './rules/request-directives.js';
import {
  hasOriginCondition,
  hasValidator,
  isConditional,
  meetsOriginCondition,
} from './rules/validators.js';
import { selectorsOf } from './rules/vary.js';
import { readSettings } from './settings.js';
import { type Flight, type FlightKey, type Outcome, SingleFlight } from './single-flight.js';
import { NO_VARIANTS, type Variants } from './storage/response-store.js';
import { Storage } from './storage/storage.js';
import type { Variant } from './variant.js';

/** Enough to learn how a URL varies, to wait for the right variant, and to lose one leader. */
const MOST_WAITS = 3;

/** A refresh keeps others from starting for this long at least, whatever `maxWait` is. */
const REFRESH_LEASE = 10_000;

/** Send `reply`, or else ask the `origin` for the client. With both, that is a background refresh. */
export type Plan =
  | { readonly reply: Reply; readonly origin?: OriginRequest | undefined }
  | { readonly reply?: undefined; readonly origin: OriginRequest };

/** What a request has learnt by waiting for others. */
interface Wait {
  readonly count: number;
  readonly key: string;
  readonly outcome: Outcome;
  readonly reason: Miss['reason'];
}

/** Decides how each request is answered, and does no I/O. */
export class HttpCache {
  readonly controls: HttpCacheControls;
  /**
   * The exchanges that an adapter has passed to the handler. One that meets this cache again, where
   * it is mounted twice, must go straight on, or it would wait for itself.
   */
  readonly forwarded = new WeakSet<object>();
  private readonly services: Services;
  private readonly flights: SingleFlight;

  constructor(options: HttpCacheOptions, owner: string) {
    const settings = readSettings(options, owner);
    const background = backgroundFor(settings);
    const storage = new Storage(settings, background);
    this.services = { settings, storage, background, replies: new Replies(settings.name) };
    this.flights = new SingleFlight(settings);
    this.controls = storage.controls();
  }

  /**
   * Gives a promise only if it must wait for a named cache or for another request. `canRefresh`
   * is whether the adapter can run the handler after it has replied, just as it would before.
   */
  plan(request: CacheRequest, canRefresh: boolean): Plan | PromiseLike<Plan> {
    request.applyOptions(this.services.settings);
    if (request.isRead && !request.isBypassed) return this.lookUp(request, canRefresh, undefined);
    return this.toOrigin({
      request,
      asked: directivesOf(request),
      reason: request.isRead ? 'bypass' : 'method',
      since: this.services.storage.purges.position,
      variants: NO_VARIANTS,
    });
  }

  private lookUp(
    request: CacheRequest,
    canRefresh: boolean,
    wait?: Wait,
  ): Plan | PromiseLike<Plan> {
    const { storage } = this.services;
    const since = storage.purges.position;
    const found = storage.read(request);
    return isThenable(found)
      ? found.then((variants) => this.choose(request, canRefresh, variants, since, wait))
      : this.choose(request, canRefresh, found, since, wait);
  }

  private choose(
    request: CacheRequest,
    canRefresh: boolean,
    variants: Variants,
    since: number,
    wait: Wait | undefined,
  ): Plan | PromiseLike<Plan> {
    const { settings, replies } = this.services;
    const now = settings.clock.now();
    const asked = directivesOf(request);
    const isForOrigin = hasOriginCondition(request);
    let stored: Variant | undefined;

    for (const variant of variants) {
      if (!variant.answers(request)) continue;
      const { freshness, response } = variant;
      if (isForOrigin) {
        if (!freshness.isYoung(now)) continue;
        const isMet = response.status >= 300 || meetsOriginCondition(request, response.fields, now);
        if (!isMet) return { reply: replies.preconditionFailed() };
      }
      stored ??= variant;
      const usability = freshness.usability(asked, now);
      if (usability === 'unusable') continue;
      const reply = wait
        ? replies.forwarded(request, variant, `fwd=${wait.reason}; collapsed`, now)
        : replies.hit(request, variant, now);
      if (usability === 'usable' || asked.onlyIfCached || asked.noStore) return { reply };
      const miss = { request, asked: NO_DIRECTIVES, reason: 'stale', since, variants } as const;
      return this.refresh({ ...miss, stored: variant }, reply, canRefresh);
    }
    if (asked.onlyIfCached) return { reply: replies.notCached() };

    if (wait?.outcome === 'failed' && stored?.freshness.coversError(asked, now)) {
      const handling = `fwd=${wait.reason}; collapsed; detail=stale-if-error`;
      return { reply: replies.forwarded(request, stored, handling, now) };
    }
    if (isForOrigin || asked.noStore) {
      return this.toOrigin({ request, asked, reason: 'request', since, variants });
    }
    let reason: Miss['reason'] = variants.length > 0 ? 'vary-miss' : 'uri-miss';
    if (stored) reason = stored.freshness.remaining(now) > 0 ? 'request' : 'stale';
    return this.forward({ request, asked, reason, since, variants, stored }, canRefresh, wait);
  }

  /** Waits for an origin request that is under way if that is likely to help, or else starts one. */
  private forward(
    miss: Miss,
    canRefresh: boolean,
    wait: Wait | undefined,
  ): Plan | PromiseLike<Plan> {
    const { request, asked, reason, since } = miss;
    const { maxWait, minRequestMaxAge } = this.services.settings;
    const key = flightKeyOf(miss);
    const isShareable = maxWait > 0 && !this.flights.isFutile(key);
    const ahead = this.flightAhead(request, key);
    const takesNewResponse = asked.maxAge !== 0 || minRequestMaxAge > 0;

    if (ahead && isShareable && takesNewResponse && isWorthWaiting(wait, key)) {
      const count = (wait?.count ?? 0) + 1;
      const lookAgain = (outcome: Outcome) =>
        this.lookUp(request, canRefresh, { count, key: key.key, outcome, reason });
      return ahead.landed.then(lookAgain, () => {
        // Only workerd rejects it, when it has cancelled the request that led the flight.
        ahead.land('abandoned');
        return lookAgain('abandoned');
      });
    }
    const openFor = isShareable && !ahead ? maxWait : 0;
    const flight = bringsWhole(miss) ? this.flights.begin(key, since, openFor) : undefined;
    return this.toOrigin({ ...miss, flight });
  }

  /** One request refreshes a stale response, and all others are given it meanwhile. */
  private refresh(miss: Miss, reply: Reply, canRefresh: boolean): Plan {
    const key = flightKeyOf(miss);
    if (this.flightAhead(miss.request, key)) return { reply };
    if (!canRefresh && !asksForWhole(miss.request)) return { reply };
    const openFor = Math.max(this.services.settings.maxWait, REFRESH_LEASE);
    const flight = this.flights.begin(key, miss.since, openFor);
    const plan = this.toOrigin({
      ...miss,
      flight,
      refresh: canRefresh ? 'background' : 'foreground',
    });
    return canRefresh ? { ...plan, reply } : plan;
  }

  private toOrigin(miss: Miss): Plan {
    miss.request.detach();
    return { origin: new OriginRequest(this.services, miss) };
  }

  /** The flight under way for this key, unless a purge means that its response will not be stored. */
  private flightAhead({ url }: CacheRequest, key: FlightKey): Flight | undefined {
    const flight = this.flights.find(key);
    return flight && !this.services.storage.purges.covers(flight.since, url) ? flight : undefined;
  }
}

/** Once a URL is known to vary, each variant has a flight of its own. */
function flightKeyOf({ request, variants }: Miss): FlightKey {
  const { url, partition, scope } = request;
  const selectors = selectorsOf(request, variants[0]?.varies ?? []);
  const key = `${url} ${JSON.stringify([partition, scope, selectors])}`;
  return { key, audience: request.hasCredentials() ? `user ${key}` : key };
}

/** Waiting again after the same flight's failure would serve the waiters one at a time. */
function isWorthWaiting(wait: Wait | undefined, { key }: FlightKey): boolean {
  if (!wait) return true;
  if (wait.count >= MOST_WAITS || wait.outcome === 'failed') return false;
  return wait.outcome !== 'stored' || wait.key !== key;
}

function asksForWhole(request: CacheRequest): boolean {
  return request.method === 'GET' && request.field('range') === undefined;
}

/** Whether the request will leave a whole response in storage, if the origin allows it. */
function bringsWhole({ request, stored }: Miss): boolean {
  if (!asksForWhole(request)) return false;
  return !isConditional(request) || (stored !== undefined && hasValidator(stored.response.fields));
}
