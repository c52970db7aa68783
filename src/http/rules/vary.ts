// Choosing among the responses of one URL: RFC 9111 §4.1.
import type { CacheRequest } from '../request.js';
import { tokensOf } from './fields.js';

/** A request field that a response depends on. Without a value, the request lacked it. */
export type Selector = readonly [name: string, value?: string];

/** Not lists, so that a space after a comma may matter. */
const VERBATIM = new Set(['authorization', 'cookie', 'referer', 'user-agent']);
const CASELESS = new Set(['accept-charset', 'accept-encoding', 'accept-language']);

export function selectorsOf(request: CacheRequest, names: readonly string[]): Selector[] {
  return names.map((name) => {
    const value = request.field(name);
    return value === undefined ? [name] : [name, normalise(name, value)];
  });
}

export function isSelected(request: CacheRequest, selectors: readonly Selector[]): boolean {
  for (const [name, stored] of selectors) {
    const value = request.field(name);
    if (value === stored) continue;
    if (value === undefined || normalise(name, value) !== stored) return false;
  }
  return true;
}

/** Whether no request can match both. */
export function areDisjoint(left: readonly Selector[], right: readonly Selector[]): boolean {
  return left.some(([name, value]) =>
    right.some((other) => other[0] === name && other[1] !== value),
  );
}

/** Whether `Accept-Encoding` allows every coding of a body (RFC 9110 §12.5.3). */
export function acceptsCodings(request: CacheRequest, codings: readonly string[]): boolean {
  const field = request.field('accept-encoding');
  if (field === undefined) return true;
  const members = tokensOf(field.replace(/\s*;\s*/g, ';')).map((member) => member.split(';q='));
  const find = (name: string) => members.find(([coding]) => coding === name);
  return codings.every((coding) => {
    const member = find(coding) ?? find('*');
    return member !== undefined && Number(member[1] ?? 1) > 0;
  });
}

/** The order of a list is kept: servers break ties by it, whatever the standard says. */
function normalise(name: string, value: string): string {
  if (VERBATIM.has(name) || value.includes('"')) return value;
  const members = (CASELESS.has(name) ? value.toLowerCase() : value).split(',');
  return members.map((member) => member.trim()).join(', ');
}
