import type { Fields } from '../messages.js';

/** A field name, among other things (RFC 9110 §5.6.2). */
export const TOKEN = /^[\w!#$%&'*+.^`|~-]+$/;

/** Fields that describe one connection or proxy, and not the response (RFC 9111 §3.1). */
export const HOP_BY_HOP = new Set([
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

/** The members of a list of tokens, in lower case. */
export function tokensOf(list: string | undefined): string[] {
  return list?.toLowerCase().match(/[^\s,]+/g) ?? [];
}

/** The codings that a body is compressed with. */
export function codingsOf(fields: Fields): string[] {
  return tokensOf(fields.get('content-encoding')).filter((coding) => coding !== 'identity');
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
