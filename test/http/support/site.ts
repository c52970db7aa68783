import { vi } from 'vitest';
import { cachedFetch } from '../../../src/http/index.js';
import { ManualClock } from '../../../src/testing.js';
import { clientOf, listen } from './loopback.js';

export const FRESH = { 'cache-control': 'max-age=60' };

export const respond = (body, headers = FRESH, status = 200) =>
  new Response(body, { status, headers });

/** A handler whose bodies count its calls: `v1`, `v2` and so on. */
export const counting =
  (headers = FRESH, status = 200) =>
  (_request, call) =>
    respond(`v${call}`, headers, status);

export const until = (condition) => vi.waitUntil(condition, { interval: 2, timeout: 30_000 });

/** Holds up whatever awaits `opened`. */
export function gate() {
  let open: () => void;
  const opened = new Promise<void>((resolve) => {
    open = resolve;
  });
  return { open, opened };
}

/** A body that the test writes by hand. */
export function spout() {
  let controller: ReadableStreamDefaultController;
  const source = {
    isCancelled: false,
    write: (text) => controller.enqueue(new TextEncoder().encode(text)),
    close: () => controller.close(),
    fail: () => controller.error(new Error('cut short')),
    body: new ReadableStream({
      start: (given) => {
        controller = given;
      },
      cancel: () => {
        source.isCancelled = true;
      },
    }),
  };
  return source;
}

/** A clock, and records of all that a cache does to its handler and its host. */
export function instruments(handler = undefined, options = {}) {
  const clock = new ManualClock();
  const [seen, errors, work] = [[], [], []];
  return {
    clock,
    seen,
    errors,
    /** Resolves when the background work is done. */
    settled: () => Promise.all(work),
    handler: async (request) => handler(request, seen.push(Object.fromEntries(request.headers))),
    options: {
      clock,
      onError: (error, context) => errors.push({ error, ...context }),
      waitUntil: (promise) => work.push(promise),
      ...options,
    },
  };
}

/** An adapter on loopback. */
export async function serve(adapter, handler, options = {}) {
  const site = instruments(handler, options);
  let arrivals = 0;
  const { cache, listener } = await adapter(site.options, site.handler, () => String(++arrivals));
  const { port, base } = await listen(listener);
  const arrived = (count) => until(() => arrivals >= count);
  return { ...site, ...clientOf(port), cache, base, arrived };
}

export const BASE = 'https://shop.test';

/** A cache around a function, for rules that need no server. */
export function inProcess(handler, options = {}) {
  const site = instruments(handler, options);
  const cache = cachedFetch(site.handler, site.options);
  const get = async (path = '/', headers = {}, init = {}) => {
    const response = await cache(new URL(path, BASE), { headers, ...init });
    const fields = Object.fromEntries(response.headers);
    const text = await response.text();
    return { status: response.status, headers: fields, text, cacheStatus: fields['cache-status'] };
  };
  return { ...site, cache, get };
}
