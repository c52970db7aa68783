// Carries out the cache's plan for a handler that writes to a `ServerResponse`.
import type { IncomingMessage, ServerResponse } from 'node:http';
import { isThenable } from '../../support/checks.js';
import type { HttpCache, Plan } from '../http-cache.js';
import type { Reply } from '../messages.js';
import type { OriginRequest } from '../origin-request.js';
import { afterReply, reopen } from './refresh.js';
import { type Routed, viewOf } from './request.js';
import {
  copyHeaders,
  fieldsOf,
  type HeaderHolder,
  type HeaderValues,
  isHooked,
  sendReply,
  setHeaders,
} from './response.js';
import { Tap } from './tap.js';

/** One request's objects, as a framework has them. */
export interface Exchange {
  readonly request: IncomingMessage;
  readonly response: ServerResponse;
  /** The framework's own request. */
  readonly routed: Routed;
  readonly wrapper?: Wrapper;
  /** Runs the handler. */
  readonly next: () => unknown;
}

/** A framework's own reply, which holds headers and has hooks that Node's knows nothing of. */
export interface Wrapper extends HeaderHolder {
  /** Tells the route from others that the same URL may lead to, or is empty. */
  readonly route: string;
  /** Sends a stored reply through the framework's hooks, if it needs them. Returns whether it did. */
  send(reply: Reply): boolean;
  /** Leaves these headers, and no others. */
  reset(headers: HeaderValues): void;
  /** Is told of the tap before the handler runs. */
  attach(tap: Tap, front: HeaderValues): void;
}

/** Synchronous unless the plan or the handler is not. */
export function answer(cache: HttpCache, exchange: Exchange): unknown {
  const { request, response, routed, wrapper, next } = exchange;
  const view = viewOf(request, routed);
  if (!view || response.headersSent || cache.forwarded.has(response)) return next();
  if (wrapper || response.getHeaderNames().length > 0) {
    view.front = fieldsOf((wrapper ?? response).getHeaders());
  }
  if (wrapper?.route) view.narrow('route', wrapper.route);
  if (response.statusCode !== 200) view.narrow('status', String(response.statusCode));

  const hasHooks = isHooked(response);
  view.hasBodyFilter = hasHooks && Object.hasOwn(response, 'write');
  const planned = cache.plan(view, !hasHooks);
  return isThenable(planned)
    ? planned.then((plan) => resume(cache, plan, exchange, hasHooks))
    : carryOut(cache, planned, exchange, hasHooks);
}

/** During a wait the client may have left, or a timeout in front may have answered it. */
function resume(cache: HttpCache, plan: Plan, exchange: Exchange, hasHooks: boolean): unknown {
  const isOver = exchange.request.socket.destroyed || exchange.response.headersSent;
  return isOver ? plan.origin?.abandon() : carryOut(cache, plan, exchange, hasHooks);
}

function carryOut(cache: HttpCache, plan: Plan, exchange: Exchange, hasHooks: boolean): unknown {
  const { reply, origin } = plan;
  const { response, wrapper } = exchange;
  if (origin) {
    cache.forwarded.add(response);
    const front = copyHeaders((wrapper ?? response).getHeaders());
    if (!reply) return runHandler(exchange, origin, front);
    origin.follow(refresh(exchange, origin, front));
  }
  if (!reply || wrapper?.send(reply)) return undefined;
  if (wrapper) setHeaders(response, wrapper.getHeaders());
  sendReply(response, reply, hasHooks);
  return undefined;
}

async function refresh(
  exchange: Exchange,
  origin: OriginRequest,
  front: HeaderValues,
): Promise<void> {
  const { response, wrapper } = exchange;
  const { statusCode } = response;
  try {
    await afterReply(response);
    // A framework's hook gives this request's cookies to the first response that passes it.
    const cookies = front['set-cookie'] ?? wrapper?.getHeaders()['set-cookie'];
    const headers = { ...front, 'set-cookie': cookies };
    const closed = reopen(response);
    response.statusCode = statusCode;
    if (wrapper) wrapper.reset(headers);
    else setHeaders(response, headers);
    await runHandler(exchange, origin, headers);
    await closed;
  } finally {
    origin.abandon();
  }
}

/** Frameworks catch what their handlers throw. Under plain `node:http` it arrives here. */
function runHandler(exchange: Exchange, origin: OriginRequest, front: HeaderValues): unknown {
  const { response, wrapper, next } = exchange;
  const tap = new Tap(response, origin, copyHeaders(front));
  wrapper?.attach(tap, copyHeaders(front));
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
