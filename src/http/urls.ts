import { isReference } from '../support/checks.js';
import { mustBe } from '../support/wording.js';
import type { Fields, OriginHead } from './messages.js';

/** A URL's key, or `undefined` if it is not an HTTP URL. */
export function keyOf(reference: string, base?: string): string | undefined {
  let url: URL;
  try {
    url = new URL(reference, base);
  } catch {
    return undefined;
  }
  if (url.protocol !== 'http:' && url.protocol !== 'https:') return undefined;
  url.username = url.password = url.hash = '';
  return url.href;
}

/**
 * The keys that a URL to be purged may have. Node's adapters key on the path as it was sent, since
 * routers tell apart paths that the URL parser makes equal.
 */
export function keysToPurge(url: unknown): Set<string> {
  // A `URL` is known by its shape, since it may be of another realm.
  const text = isReference(url) ? (url as URL).href : url;
  const key = typeof text === 'string' ? keyOf(text) : undefined;
  if (key === undefined) {
    const expected = `absolute, such as 'https://example.com/page', since keys include the host`;
    throw new TypeError(mustBe('The URL to purge', expected, url));
  }
  const verbatimPath = /^[^/]*\/\/[^/?#]*(\/[^#]*)/.exec(String(text))?.[1];
  return new Set(verbatimPath ? [key, originOf(key) + verbatimPath] : [key]);
}

/** The keys that a successful unsafe request makes out of date (RFC 9111 §4.4). */
export function keysChangedBy(key: string, { fields, finalUrl }: OriginHead): Set<string> {
  const base = (finalUrl && keyOf(finalUrl)) || key;
  const named = ['location', 'content-location'].map((name) => keyNamedBy(name, base, fields));
  // One site must not be able to purge another.
  const isLocal = (other: string | undefined): other is string =>
    other !== undefined && originOf(other) === originOf(key);
  return new Set([key, base, ...named].filter(isLocal));
}

/** The key that a response's field refers to. */
export function keyNamedBy(name: string, base: string, response: Fields): string | undefined {
  const reference = response.get(name);
  return reference === undefined ? undefined : keyOf(reference, base);
}

function originOf(key: string): string {
  return key.slice(0, key.indexOf('/', 'https://'.length));
}
