// Choosing among the responses of one URL: RFC 9111 §4.1.
import type { CacheRequest, Fields } from '../messages.js';
import { tokensOf } from './fields.js';

/** A request field that a response depends on. Without a value, the request lacked it. */
export type Selector = readonly [name: string, value?: string];

/** Not lists, so that a space after a comma may matter. */
const VERBATIM = new Set(['authorization', 'cookie', 'referer', 'user-agent']);
const CASELESS = new Set(['accept-charset', 'accept-encoding', 'accept-language']);

/** The request fields that a response depends on. */
export function variedNames(fields: Fields, shared: boolean): string[] {
  const names = new Set(tokensOf(fields.get('vary')));
  // A private cache is for one user, but one client often holds the tokens of several.
  if (!shared) names.add('authorization');
  return [...names].sort();
}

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

/** The order of a list is kept: servers break ties by it, whatever the standard says. */
function normalise(name: string, value: string): string {
  if (VERBATIM.has(name) || value.includes('"')) return value;
  const members = (CASELESS.has(name) ? value.toLowerCase() : value).split(',');
  return members.map((member) => member.trim()).join(', ');
}
