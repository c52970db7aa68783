// Next.js tells a handler nothing when a render throws, or a fetch is not worth storing. But Node
// says when a response has been sent, and a set that has not come by then is not worth waiting for.

import { nodeModule } from '../support/host-apis.js';

const CHANNEL = 'http.server.response.finish';
const REQUEST_META = Symbol.for('NextInternalRequestMeta');

interface Request {
  headers?: object;
  [REQUEST_META]?: { incrementalCache?: { requestHeaders?: object } };
}

type Channels = typeof import('node:diagnostics_channel');

/** By the request's headers, which are all that a handler is given of it. */
const callbacks = new Map<object | undefined, Set<() => void>>();

function onFinish(message: unknown): void {
  const { request } = message as { request?: Request };
  // The handler of a page has the headers themselves, and that of its fetches has a copy.
  const copy = request?.[REQUEST_META]?.incrementalCache?.requestHeaders;
  for (const headers of [request?.headers, copy]) endRequest(headers);
}

/** Calls the request's callbacks now. */
export function endRequest(headers: object | undefined): void {
  for (const callback of callbacks.get(headers) ?? []) callback();
}

/** Calls back when the request has been answered, if that can be told. Gives what cancels it. */
export function onRequestEnd(headers: object, callback: () => void): () => void {
  const channels = nodeModule<Channels>('diagnostics_channel');
  if (callbacks.size === 0) channels?.subscribe(CHANNEL, onFinish);
  const own = callbacks.get(headers) ?? new Set();
  callbacks.set(headers, own.add(callback));
  return () => {
    if (!own.delete(callback) || own.size > 0) return;
    callbacks.delete(headers);
    if (callbacks.size === 0) channels?.unsubscribe(CHANNEL, onFinish);
  };
}
