// Conditional requests, from the client and to the origin: RFC 9110 §13 and RFC 9111 §4.3.
import type { Fields, OriginHead } from '../messages.js';
import type { CacheRequest } from '../request.js';
import { parseDate } from './dates.js';
import { endToEnd, tokensOf } from './fields.js';

const ENTITY_TAG = /(?:W\/)?"[^"]*"|[^\s,]+/g;

/** These describe the stored bytes, which a 304 does not replace (RFC 9111 §3.2). */
const OF_THE_BODY = ['content-encoding', 'content-length', 'content-md5', 'content-range', 'etag'];

const opaqueTag = (tag: string): string => (tag.startsWith('W/') ? tag.slice(2) : tag);

export function hasValidator(fields: Fields): boolean {
  return fields.has('etag') || fields.has('last-modified');
}

/** Whether the client has a copy and asks if it is current. */
export function isConditional(request: CacheRequest): boolean {
  return (request.field('if-none-match') ?? request.field('if-modified-since')) !== undefined;
}

/** Whether it has a precondition that only the origin may judge (RFC 9111 §4.3.2). */
export function hasOriginCondition(request: CacheRequest): boolean {
  return (request.field('if-match') ?? request.field('if-unmodified-since')) !== undefined;
}

/** Whether the stored response meets such a precondition (RFC 9110 §13.1.1 and §13.1.4). */
export function meetsOriginCondition(request: CacheRequest, stored: Fields, now: number): boolean {
  const tags = request.field('if-match');
  if (tags !== undefined) {
    const isStrongMatch = (tag: string) => !tag.startsWith('W/') && tag === stored.get('etag');
    return tags === '*' || (tags.match(ENTITY_TAG) ?? []).some(isStrongMatch);
  }
  const since = parseDate(request.field('if-unmodified-since'), now);
  const modified = parseDate(stored.get('last-modified'), now);
  return since === undefined || modified === undefined || modified <= since;
}

/** Whether the client's copy is the stored one. */
export function isClientCurrent(request: CacheRequest, stored: Fields, now: number): boolean {
  const tags = request.field('if-none-match');
  if (tags !== undefined) {
    if (tags === '*') return true;
    const etag = stored.get('etag');
    const offered = tags.match(ENTITY_TAG) ?? [];
    return etag !== undefined && offered.some((tag) => opaqueTag(tag) === opaqueTag(etag));
  }
  const since = parseDate(request.field('if-modified-since'), now);
  if (since === undefined) return false;
  const modified = parseDate(stored.get('last-modified') ?? stored.get('date'), now);
  return modified !== undefined && modified <= since;
}

/** Whether `If-Range` allows a part of the stored body. It takes a strong match. */
export function isRangeCurrent(request: CacheRequest, stored: Fields, now: number): boolean {
  const condition = request.field('if-range');
  if (condition === undefined) return true;
  if (condition.startsWith('"')) return condition === stored.get('etag');
  const modified = parseDate(stored.get('last-modified'), now);
  if (modified === undefined || modified !== parseDate(condition, now)) return false;
  // Within the second of a change there may have been another (RFC 9110 §8.8.2.2).
  return modified < (parseDate(stored.get('date'), now) ?? modified);
}

/** Whether a 304 that answers the stored validators vouches for the stored response. */
export function isConfirmedBy304(stored: Fields, { fields }: OriginHead): boolean {
  const [ours, theirs] = [stored.get('etag'), fields.get('etag')];
  if (ours === undefined || theirs === undefined) return true;
  // Another tag is harmless if ours was the only condition. If not, the date alone may have matched.
  return opaqueTag(ours) === opaqueTag(theirs) || !stored.has('last-modified');
}

/** Whether a 200 to a `HEAD` describes the stored body (RFC 9111 §4.3.5). */
export function isConfirmedByHead(stored: Fields, { fields }: OriginHead): boolean {
  const agrees = (name: string): boolean =>
    !fields.has(name) || fields.get(name) === stored.get(name);
  return hasValidator(fields) && ['etag', 'last-modified', 'content-length'].every(agrees);
}

/** The stored fields, brought up to date by the response that confirmed them. */
export function renewFields(stored: Fields, confirmation: Fields): Fields {
  const updates = endToEnd(confirmation);
  for (const name of OF_THE_BODY) updates.delete(name);
  // A 304 often lacks what a compressor adds to `Vary`, though the stored bytes still depend on it.
  const varied = tokensOf(updates.get('vary'));
  const lost = tokensOf(stored.get('vary')).filter((name) => !varied.includes(name));
  if (updates.has('vary') && lost.length > 0) updates.set('vary', [...varied, ...lost].join(', '));
  // The old ones would make the renewed response as old as it was.
  const kept = [...stored].filter(([name]) => name !== 'age' && name !== 'date');
  return new Map([...kept, ...updates]);
}
