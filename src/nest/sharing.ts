// Which requests may share a response, and which responses may be shared.

import { createHash } from 'node:crypto';
import type { ExecutionContext } from '@nestjs/common';
import { fingerprint } from '../memoize/fingerprint.js';
import { checkString, checkSynchronous, isReference, isThenable } from '../support/checks.js';
import { isPlainObject } from '../support/kinds.js';
import type { Untyped } from '../support/untyped.js';
import { tellingHeaders, varyOf } from './headers.js';
import type { Route } from './route.js';

/** Where authentication leaves its result: Passport and guards, express-jwt, the session plugins. */
const IDENTITIES = ['user', 'auth', 'session'];

/** The key of the request's response, or `undefined` if it is to go past the cache. */
export function keyFor(route: Route, context: ExecutionContext): string | undefined {
  const http = context.switchToHttp();
  const request = http.getRequest();
  const response = http.getResponse();
  const { bypass, keyBy } = route.options;
  if (request.method !== 'GET' || checkSynchronous(bypass?.(request), 'bypass')) return undefined;

  const owner = checkSynchronous(keyBy?.(request), 'keyBy');
  if (owner !== undefined) checkString(owner, 'The result of keyBy');
  else if (isIdentified(request) || isPrivate(response)) return undefined;
  const vary = varyOf(response);
  if (vary.includes('*')) return undefined;

  const inputs = route.inputs.map((read) => readInput(() => read(request, context)));
  // `keyBy` speaks for arguments such as the user, which have no spelling.
  if (owner === undefined && inputs.includes(undefined)) return undefined;
  const variant = [
    [route.id, request.hostname, request.protocol],
    ['host', 'x-api-key', ...vary].map((name) => request.headers[name]),
    owner ?? describeStranger(route, request),
    inputs,
  ];
  // A digest keeps users' names and tokens out of the store's keys.
  const digest = createHash('sha256').update(JSON.stringify(variant)).digest('base64url');
  return `${request.originalUrl ?? request.url} ${digest}`;
}

/** All that might tell a request with no known credentials from another user's. */
function describeStranger({ takesRequest }: Route, request: Untyped): unknown[] {
  const body = readInput(() => request.body);
  return [tellingHeaders(request, takesRequest), takesRequest && request.ip, body];
}

/** On Fastify, middleware sees only the raw request. */
function isIdentified(request: Untyped): boolean {
  const { authorization, cookie } = request.headers;
  if (authorization !== undefined || cookie !== undefined) return true;
  // The client has shown a certificate.
  if (request.socket?.authorized) return true;
  return IDENTITIES.some((name) => request[name] || request.raw?.[name]);
}

function isPrivate(response: Untyped): boolean {
  if (/\b(?:private|no-store)\b/i.test(response.getHeader('cache-control'))) return true;
  return cookiesOf(response).length > 0;
}

/** `@fastify/cookie` keeps cookies aside until the response is sent. */
export function cookiesOf(response: Untyped): unknown[] {
  const aside = Object.getOwnPropertySymbols(response).find(
    ({ description }) => description === 'fastify.reply.setCookies',
  );
  const pending = (aside && response[aside]?.keys()) ?? [];
  return [response.getHeader('set-cookie') ?? [], ...pending].flat();
}

/** An argument spelt out, if it can be. A failure is left for the handler's own call to meet. */
function readInput(read: () => unknown): string | undefined {
  try {
    const value = read();
    if (isThenable(value)) value.then(undefined, () => {});
    return isData(value) ? fingerprint(value) : undefined;
  } catch {
    return undefined;
  }
}

/** All that a handler can change besides returning a value, and that a hit would not repeat. */
export function effectsOn(context: ExecutionContext): string {
  const http = context.switchToHttp();
  const response = http.getResponse();
  const { statusCode, headersSent } = response.raw ?? response;
  const isKnown = isIdentified(http.getRequest());
  const headers = response.getHeaders();
  return JSON.stringify([statusCode, headersSent, headers, cookiesOf(response), isKnown]);
}

/** Whether it can be read only once: a stream, a `StreamableFile` or a `Response`. */
export function isStream(body: Untyped): boolean {
  if (!isReference(body)) return false;
  const methods = ['pipe', 'getStream', 'arrayBuffer', Symbol.asyncIterator];
  return methods.some((name) => typeof (body as Untyped)[name] === 'function');
}

/** Whether a copy of it would mean the same: it holds no function and no instance of a class. */
export function isData(value: unknown, seen = new Set<object>()): boolean {
  if (!isReference(value)) return typeof value !== 'symbol';
  if (seen.has(value) || value instanceof Date || value instanceof Uint8Array) return true;
  seen.add(value);
  const isCollection = Array.isArray(value) || value instanceof Map || value instanceof Set;
  if (!isCollection && !isPlainObject(value)) return false;
  return (isCollection ? [...value] : Object.values(value)).every((part) => isData(part, seen));
}
