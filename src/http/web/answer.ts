// Carries out the cache's plan for a handler that takes a `Request` and gives a `Response`.
import type { HttpCache, Plan } from '../http-cache.js';
import type { CacheRequest, OriginHead } from '../messages.js';
import type { Trip, Verdict } from '../trip.js';
import { discard, recordAlone, recordThrough } from './bodies.js';
import { changeHeaders, fieldsOf, responseOf } from './convert.js';

type Handler = (request: Request) => Response | PromiseLike<Response>;

/** What stands behind the cache, for one request. */
export interface Origin {
  /** Gets the response that the client is waiting for. */
  readonly handle: Handler;
  /** Gets a response after the client has been answered, if that can be done. */
  readonly refresh: Handler | undefined;
  readonly headOf: (response: Response) => OriginHead;
  /** The response headers that were set before the cache was reached. */
  readonly inherited?: Headers;
  /** Is handed the refresh, to keep the host awake. */
  readonly waitUntil?: (work: Promise<unknown>) => void;
}

export async function answer(
  cache: HttpCache,
  request: Request,
  view: CacheRequest,
  origin: Origin,
): Promise<Response> {
  const planned = cache.plan(view, origin.refresh !== undefined);
  const plan = planned instanceof Promise ? await unlessAborted(planned, request.signal) : planned;
  if (!plan.reply) return forward(plan.trip, request, origin);
  if (plan.trip && origin.refresh) {
    const work = refresh(plan.trip, request, origin, origin.refresh);
    plan.trip.follow(work);
    origin.waitUntil?.(work);
  }
  return responseOf(plan.reply, origin.inherited);
}

async function forward(trip: Trip, request: Request, origin: Origin): Promise<Response> {
  const { changes } = trip;
  let response: Response;
  let verdict: Verdict;
  try {
    response = await origin.handle(
      changes.size === 0
        ? request
        : new Request(request, { headers: changeHeaders(request.headers, changes) }),
    );
    // A handler that is told of an abort may end early and call that the whole.
    if (request.signal.aborted) trip.abandon();
    verdict = judge(trip, response, origin);
  } catch (error) {
    const stale = request.signal.aborted ? undefined : trip.fail(error);
    if (stale) return responseOf(stale, origin.inherited);
    trip.abandon();
    throw error;
  }

  if (verdict.reply) {
    discard(response);
    return responseOf(verdict.reply, origin.inherited);
  }
  const { status, statusText, body } = response;
  // Upgrades and opaque responses cannot be rebuilt.
  if (status < 200 || status > 599) return response;
  const { recorder, cacheStatus } = verdict;
  const headers = new Headers(response.headers);
  headers.set('cache-status', cacheStatus);
  if (!body) recorder?.finish();
  const content = body && recorder ? recordThrough(body, recorder, request.signal) : body;
  return new Response(content, { status, statusText, headers });
}

/** Never rejects. The client's signal is left behind, since its abort is no reason to stop. */
async function refresh(trip: Trip, request: Request, origin: Origin, via: Handler): Promise<void> {
  try {
    const headers = changeHeaders(request.headers, trip.changes);
    const response = await via(new Request(request, { headers, signal: null }));
    const verdict = judge(trip, response, origin);
    const recorder = verdict.reply ? undefined : verdict.recorder;
    if (!recorder) discard(response);
    else if (response.body) await recordAlone(response.body, recorder);
    else recorder.finish();
  } catch (error) {
    trip.fail(error);
  }
}

function judge(trip: Trip, response: Response, { headOf, inherited }: Origin): Verdict {
  return trip.receive(headOf(response), inherited ? fieldsOf(inherited) : new Map());
}

/** Rejects this caller alone. If its turn to lead still comes, the turn passes to the next. */
function unlessAborted(planned: Promise<Plan>, signal: AbortSignal): Promise<Plan> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal.reason);
    if (signal.aborted) abort();
    else signal.addEventListener('abort', abort, { once: true });
    planned.then((plan) => {
      signal.removeEventListener('abort', abort);
      if (signal.aborted) plan.trip?.abandon();
      else resolve(plan);
    }, reject);
  });
}
