import { checkString, isReference } from '../support/checks.js';
import { mustBe } from '../support/wording.js';
import { keyIn } from './caches.js';
import { type CacheEndpoint, cacheEndpoint } from './endpoint/cache-endpoint.js';
import type { AsyncStep, Exchange } from './exchange.js';
import { inFormOf, toText } from './text.js';

/** The key of a replacer's value, taken literally, or a function that finds it in the exchange. */
export type ReplacerKey = ((exchange: Exchange) => unknown) | NonNullable<unknown>;

/**
 * A step that puts the value cached under `key` in place of the body. If there is none, the
 * exchange stays as it is.
 */
export function replaceBody(endpoint: CacheEndpoint | string, key: ReplacerKey): AsyncStep {
  return replacer(endpoint, key, (_body, value) => value);
}

/**
 * A step that puts the value cached under `key` in place of every occurrence of `token` in the
 * body. Both are taken literally. If there is no value, the exchange stays as it is.
 *
 * @example
 * const sign = replaceToken(snippets, 'signature', '#signature#');
 */
export function replaceToken(
  endpoint: CacheEndpoint | string,
  key: ReplacerKey,
  token: string,
): AsyncStep {
  if (checkString(token, 'token') === '') {
    throw new RangeError(mustBe('token', 'at least one character', token));
  }
  return textReplacer(endpoint, key, (body, value) => body.split(token).join(value));
}

/** A replacer that works on text, and leaves a body of bytes as bytes. */
export function textReplacer(
  endpoint: CacheEndpoint | string,
  key: ReplacerKey,
  replace: (body: string, value: string) => string,
): AsyncStep {
  return replacer(endpoint, key, (body, value) =>
    inFormOf(body, replace(toText(body, 'The body'), toText(value, 'The cached value'))),
  );
}

function replacer(
  target: CacheEndpoint | string,
  key: ReplacerKey,
  replace: (body: unknown, value: unknown) => unknown,
): AsyncStep {
  if (key === undefined || key === null) {
    throw new TypeError(mustBe('key', 'a key or a function of the exchange', key));
  }
  const endpoint = typeof target === 'string' ? cacheEndpoint(target) : target;
  if (!isReference(endpoint) || !('producer' in endpoint)) {
    throw new TypeError(mustBe('endpoint', 'a result of cacheEndpoint or a URI', endpoint));
  }
  return async (exchange) => {
    const given = typeof key === 'function' ? await key(exchange) : key;
    if (given === undefined || given === null) return;
    const { cache } = endpoint;
    const value = await cache.get(keyIn(cache, given));
    if (value !== undefined) exchange.body = replace(exchange.body, value);
  };
}
