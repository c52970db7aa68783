import { backgroundFor } from './background.js';
import { type Flight, Flights, type Outcome, type Route } from './flights.js';
import type { CacheRequest, Reply } from './messages.js';
import type { HttpCacheControls, HttpCacheOptions } from './options.js';
import { Replies } from './replies.js';
import { demandsOf, hasCredentials, isBeyondKey, NO_DEMANDS } from './rules/demands.js';
import { hasOriginCondition, hasValidator, isConditional } from './rules/validators.js';
import { selectorsOf } from './rules/vary.js';
import { readSettings } from './settings.js';
import type { Variants } from './storage/shelf.js';
import { Storage } from './storage/storage.js';
import { type Errand, type Services, Trip } from './trip.js';

/** Enough to learn how a URL varies, to wait for the right variant, and to lose one leader. */
const MOST_WAITS = 3;

/** A refresh keeps others from starting for this long at least, whatever `maxWait` is. */
const REFRESH_LEASE = 10_000;

/** Send `reply`, or else make `trip` for the client. With both, the trip is a refresh. */
export type Plan =
  | { readonly reply: Reply; readonly trip?: Trip | undefined }
  | { readonly reply?: undefined; readonly trip: Trip };

/** What a request has learnt by waiting for others. */
interface Wait {
  readonly count: number;
  readonly key: string;
  readonly outcome: Outcome;
  readonly reason: Errand['reason'];
}

/** The cache under all the adapters. It decides how each request is answered, and does no I/O. */
export class HttpCache {
  readonly controls: HttpCacheControls;
  /**
   * The exchanges that an adapter has passed to the handler. One that meets this cache again, where
   * it is mounted twice, must go straight on, or it would wait for itself.
   */
  readonly forwarded = new WeakSet<object>();
  private readonly services: Services;
  private readonly flights: Flights;

  constructor(options: HttpCacheOptions, owner: string) {
    const settings = readSettings(options, owner);
    const background = backgroundFor(settings);
    const storage = new Storage(settings, background);
    this.services = { settings, storage, background, replies: new Replies(settings.name) };
    this.flights = new Flights(settings);
    this.controls = storage.controls();
  }

  /**
   * Gives a promise only if it must wait for a managed cache or for another request. An adapter that
   * cannot run the handler after it has replied says so with `canRefresh`.
   */
  plan(request: CacheRequest, canRefresh = true): Plan | Promise<Plan> {
    const isRead = request.method === 'GET' || request.method === 'HEAD';
    if (isRead && !isBeyondKey(request)) return this.lookUp(request, canRefresh, undefined);
    const reason = isRead ? 'bypass' : 'method';
    const since = this.services.storage.purges.position;
    return {
      trip: new Trip(this.services, { request, demands: demandsOf(request), reason, since }),
    };
  }

  private lookUp(request: CacheRequest, canRefresh: boolean, wait?: Wait): Plan | Promise<Plan> {
    const { storage } = this.services;
    const since = storage.purges.position;
    const found = storage.read(request.url);
    return found instanceof Promise
      ? found.then((variants) => this.choose(request, canRefresh, variants, since, wait))
      : this.choose(request, canRefresh, found, since, wait);
  }

  private choose(
    request: CacheRequest,
    canRefresh: boolean,
    variants: Variants,
    since: number,
    wait: Wait | undefined,
  ): Plan | Promise<Plan> {
    const { settings, replies } = this.services;
    const now = settings.clock.now();
    const demands = demandsOf(request);
    const isForOrigin = hasOriginCondition(request);
    const matches = isForOrigin ? [] : variants.filter((variant) => variant.answers(request));

    for (const stored of matches) {
      const usability = stored.freshness.usability(demands, now);
      if (usability === 'unusable' || (usability === 'refresh' && !canRefresh)) continue;
      const reply = wait
        ? replies.forwarded(request, stored, `fwd=${wait.reason}; collapsed`, now)
        : replies.hit(request, stored, now);
      if (usability === 'usable' || demands.onlyIfCached) return { reply };
      const errand = { request, demands: NO_DEMANDS, reason: 'stale', since, stored } as const;
      return { reply, trip: this.refresh(errand, routeOf(request, variants)) };
    }
    if (demands.onlyIfCached) return { reply: replies.notCached() };

    const stored = matches.at(0);
    if (wait?.outcome === 'failed' && stored?.freshness.coversError(demands, now)) {
      const handling = `fwd=${wait.reason}; collapsed; detail=stale-if-error`;
      return { reply: replies.forwarded(request, stored, handling, now) };
    }
    if (isForOrigin || demands.noStore) {
      return { trip: new Trip(this.services, { request, demands, reason: 'request', since }) };
    }
    let reason: Errand['reason'] = variants.length > 0 ? 'vary-miss' : 'uri-miss';
    if (stored) reason = stored.freshness.remaining(now) > 0 ? 'request' : 'stale';
    const errand = { request, demands, reason, since, stored };
    return this.forward(errand, routeOf(request, variants), canRefresh, wait);
  }

  /** Waits for a trip that is under way if that is likely to help, or else starts one. */
  private forward(
    errand: Errand,
    route: Route,
    canRefresh: boolean,
    wait: Wait | undefined,
  ): Plan | Promise<Plan> {
    const { request, demands, reason, since } = errand;
    const { maxWait, minRequestMaxAge } = this.services.settings;
    const isShareable = maxWait > 0 && !this.flights.isFutile(route);
    const ahead = this.flightAhead(request, route);
    const takesNewResponse = demands.maxAge !== 0 || minRequestMaxAge > 0;

    if (ahead && isShareable && takesNewResponse && isWorthWaiting(wait, route)) {
      const count = (wait?.count ?? 0) + 1;
      const lookAgain = (outcome: Outcome) =>
        this.lookUp(request, canRefresh, { count, key: route.key, outcome, reason });
      return ahead.landed.then(lookAgain, () => {
        // Only workerd rejects it, when it has cancelled the request that led the flight.
        ahead.land('abandoned');
        return lookAgain('abandoned');
      });
    }
    const openFor = isShareable && !ahead ? maxWait : 0;
    const flight = bringsWhole(errand) ? this.flights.begin(route, since, openFor) : undefined;
    return { trip: new Trip(this.services, { ...errand, flight }) };
  }

  private refresh(errand: Errand, route: Route): Trip | undefined {
    if (this.flightAhead(errand.request, route)) return undefined;
    const openFor = Math.max(this.services.settings.maxWait, REFRESH_LEASE);
    const flight = this.flights.begin(route, errand.since, openFor);
    return new Trip(this.services, { ...errand, flight, isRefresh: true });
  }

  /** The trip under way for this route, unless a purge may have taken away its right to store. */
  private flightAhead({ url }: CacheRequest, route: Route): Flight | undefined {
    const flight = this.flights.find(route);
    return flight && !this.services.storage.purges.covers(flight.since, url) ? flight : undefined;
  }
}

/** Once a URL is known to vary, each variant has a flight of its own. */
function routeOf(request: CacheRequest, variants: Variants): Route {
  const key = `${request.url} ${JSON.stringify(selectorsOf(request, variants[0]?.varies ?? []))}`;
  return { key, audience: hasCredentials(request) ? `user ${key}` : key };
}

/** Waiting again after the same trip's failure would serve the waiters one at a time. */
function isWorthWaiting(wait: Wait | undefined, { key }: Route): boolean {
  if (!wait) return true;
  if (wait.count >= MOST_WAITS || wait.outcome === 'failed') return false;
  return wait.outcome !== 'stored' || wait.key !== key;
}

/** Whether the trip will leave a whole response in storage, if the origin allows it. */
function bringsWhole({ request, stored }: Errand): boolean {
  if (request.method !== 'GET' || request.field('range') !== undefined) return false;
  return !isConditional(request) || (stored !== undefined && hasValidator(stored.response.fields));
}
