import { unproxied } from '../support/proxies.js';

/** Caches that hold what memoized functions' promises resolved to, whose hits are owed a promise. */
const caches = /* @__PURE__ */ new WeakSet<object>();

export function noteAwaitedValue(cache: object): void {
  caches.add(unproxied(cache));
}

export function holdsAwaitedValues(cache: object): boolean {
  return caches.has(unproxied(cache));
}
