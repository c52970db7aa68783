// A Content-Security-Policy nonce ties a body to its head. One that is made in front of the cache
// is new for each request, so no stored body can agree with it.
import type { Fields } from '../messages.js';
import { codingsOf } from './fields.js';

const POLICIES = ['content-security-policy', 'content-security-policy-report-only'];

export function hasNonce(fields: Fields): boolean {
  return POLICIES.some((name) => /'nonce-/i.test(fields.get(name) ?? ''));
}

export function noncesOf(fields: Fields): string[] {
  const policies = POLICIES.map((name) => fields.get(name) ?? '').join();
  return [...policies.matchAll(/'nonce-([^']+)'/gi)].map(([, nonce]) => nonce);
}

/** Whether a browser may take the body for a document, which is where nonces count. */
export function mayBeDocument(fields: Fields): boolean {
  return /^$|html|xml/i.test(fields.get('content-type') ?? '');
}

/** Whether the body must be taken to hold a nonce, without a look at it. */
export function mayHideNonce(fields: Fields): boolean {
  return mayBeDocument(fields) || codingsOf(fields).length > 0;
}

export function holdsNonce(body: Uint8Array, nonces: readonly string[]): boolean {
  if (nonces.length === 0) return false;
  const text = new TextDecoder().decode(body);
  return nonces.some((nonce) => text.includes(nonce));
}
