// Carries out the cache's plan for a handler that writes to a `ServerResponse`.
import type { IncomingMessage, ServerResponse } from 'node:http';
import { isThenable } from '../../support/checks.js';
import type { HttpCache, Plan } from '../http-cache.js';
import { refreshAfterReply } from './refresh.js';
import { type RequestView, type Routed, viewOf } from './request.js';
import { copyHeaders, type HeaderValues, sendReply, setHeaders } from './response.js';
import { Tap } from './tap.js';

/** One request's objects, as a framework has them. */
export interface Exchange {
  readonly request: IncomingMessage;
  readonly response: ServerResponse;
  readonly routed: Routed;
  /** What holds the response headers set so far: the response, or the framework's wrapper. */
  readonly holder: { getHeaders(): HeaderValues };
  /** Runs the handler. */
  readonly next: () => unknown;
}

/** Synchronous unless the plan or the handler is not. */
export function answer(cache: HttpCache, exchange: Exchange): unknown {
  const { request, response, routed, next } = exchange;
  const view = viewOf(request, routed);
  if (!view || response.headersSent || cache.forwarded.has(response)) return next();
  const planned = cache.plan(view);
  return planned instanceof Promise
    ? planned.then((plan) => resume(cache, plan, view, exchange))
    : carryOut(cache, planned, view, exchange);
}

/** During a wait the client may have left, or a timeout in front may have answered it. */
function resume(cache: HttpCache, plan: Plan, view: RequestView, exchange: Exchange): unknown {
  const isOver = exchange.request.socket.destroyed || exchange.response.headersSent;
  return isOver ? plan.trip?.abandon() : carryOut(cache, plan, view, exchange);
}

function carryOut(cache: HttpCache, plan: Plan, view: RequestView, exchange: Exchange): unknown {
  const { reply, trip } = plan;
  const { response, holder, next } = exchange;
  if (trip) {
    cache.forwarded.add(response);
    view.detach();
    const inherited = copyHeaders(holder.getHeaders());
    if (!reply) return runHandler(next, new Tap(response, trip, inherited));
    trip.follow(refreshAfterReply(response, trip, inherited, (tap) => runHandler(next, tap)));
  }
  if (holder !== response) setHeaders(response, holder.getHeaders());
  if (reply) sendReply(response, reply);
  return undefined;
}

/** Frameworks catch what their handlers throw. Under plain `node:http` it arrives here. */
function runHandler(next: () => unknown, tap: Tap): unknown {
  const recover = (error: unknown): void => {
    if (!tap.fail(error)) throw error;
  };
  try {
    const result = next();
    return isThenable(result) ? result.then(undefined, recover) : undefined;
  } catch (error) {
    return recover(error);
  }
}
