import { ifSupported } from '../support/host-apis.js';

interface Host {
  navigator?: { userAgent?: string };
}

/**
 * Whether timers, I/O and promises belong to the request that made them, and end with it. That is
 * so on workerd, where one cache still serves many requests. It runs no code of a request that it
 * has cancelled, not even `finally`. All it does is reject, for other requests, the promises that
 * the cancelled one left pending.
 */
export function isRequestBound(): boolean {
  return ifSupported(() => (globalThis as Host).navigator?.userAgent) === 'Cloudflare-Workers';
}
