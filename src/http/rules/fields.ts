import type { Fields } from '../messages.js';

/** A field name, among other things (RFC 9110 §5.6.2). */
export const TOKEN = /^[\w!#$%&'*+.^`|~-]+$/;

/** Fields that describe one connection or proxy, and not the response (RFC 9111 §3.1). */
const HOP_BY_HOP = new Set([
  'connection',
  'keep-alive',
  'proxy-authenticate',
  'proxy-authentication-info',
  'proxy-authorization',
  'proxy-connection',
  'te',
  'transfer-encoding',
  'upgrade',
]);

/** Fields that the cache's decisions rest on, whoever set them. */
const DECISIVE = new Set(['cache-control', 'etag', 'expires', 'last-modified', 'vary']);

/** The members of a list of tokens, in lower case. */
export function tokensOf(list: string | undefined): string[] {
  return list?.toLowerCase().match(/[^\s,]+/g) ?? [];
}

/** A count in decimal digits, or `undefined` for anything else. */
export function parseCount(text: string | undefined): number | undefined {
  return text !== undefined && /^\d+$/.test(text) ? Number(text) : undefined;
}

/** The fields that a cache may keep. */
export function endToEnd(fields: Fields): Map<string, string> {
  const local = tokensOf(fields.get('connection'));
  return new Map([...fields].filter(([name]) => !HOP_BY_HOP.has(name) && !local.includes(name)));
}

/**
 * Leaves out what middleware in front of the cache had already set, such as a request id or a CORS
 * grant. That middleware runs on hits too, and each request must get its own values.
 */
export function withoutInherited(fields: Fields, inherited: Fields, tagHeader: string): Fields {
  const isKept = (name: string, value: string): boolean =>
    inherited.get(name) !== value || DECISIVE.has(name) || name === tagHeader;
  return new Map([...fields].filter(([name, value]) => isKept(name, value)));
}
