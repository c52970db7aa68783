// Between the cache's messages and `Request`, `Response` and `Headers`.
import type { CacheRequest, FieldChanges, Fields, OriginHead, Reply } from '../messages.js';
import { keyOf } from '../urls.js';

/** The `Response` constructor refuses even an empty body with these. */
const BODILESS = new Set([204, 205, 304]);

/** What the `cache` option of `fetch` means to an HTTP cache. */
const CACHE_MODES: Partial<Record<string, string>> = {
  'no-store': 'no-store',
  reload: 'no-cache',
  'no-cache': 'max-age=0',
  'force-cache': 'max-stale',
  'only-if-cached': 'max-stale, only-if-cached',
};

/** The request as the cache sees it, or `undefined` if it is not for an HTTP URL. */
export function viewOf(request: Request): CacheRequest | undefined {
  const url = keyOf(request.url);
  if (url === undefined) return undefined;
  // A copy, since the handler may change the headers before `Vary` says which of them matter.
  const fields = fieldsOf(request.headers);
  const demand = CACHE_MODES[request.cache];
  if (demand && !fields.has('cache-control')) fields.set('cache-control', demand);
  return { method: request.method, url, field: (name) => fields.get(name) };
}

export function fieldsOf(headers: Headers): Map<string, string> {
  const fields = new Map<string, string>();
  headers.forEach((value, name) => {
    if (name !== 'set-cookie') fields.set(name, value);
  });
  return fields;
}

export function headOf({ status, statusText, headers, redirected }: Response): OriginHead {
  const fields: Fields = fieldsOf(headers);
  const mayBeDecoded = fields.has('content-encoding');
  return { status, statusText, fields, cookies: headers.getSetCookie(), redirected, mayBeDecoded };
}

export function changeHeaders(original: Headers, changes: FieldChanges): Headers {
  const headers = new Headers(original);
  for (const [name, value] of changes) {
    if (value === undefined) headers.delete(name);
    else headers.set(name, value);
  }
  return headers;
}

/** A reply as a response, on top of the headers that were set before the cache was reached. */
export function responseOf(reply: Reply, inherited: Headers | undefined): Response {
  const { status, statusText, body } = reply;
  const headers = new Headers(inherited);
  for (const [name, value] of Object.entries(reply.headers)) {
    headers.delete(name);
    for (const line of [value].flat()) headers.append(name, line);
  }
  // Not every host's `Response` copies its body, and a reader may change what it is given.
  const content = body && !BODILESS.has(status) ? new Uint8Array(body) : null;
  return new Response(content, { status, statusText, headers });
}
