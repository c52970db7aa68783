// Between the cache's messages and `Request`, `Response` and `Headers`, of any implementation.
import type { FieldChanges, OriginHead, Reply } from '../messages.js';
import { CacheRequest } from '../request.js';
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
export function viewOf(request: Request, own: unknown): CacheRequest | undefined {
  const url = keyOf(request.url);
  if (url === undefined) return undefined;
  const headers: Record<string, string | undefined> = Object.create(null);
  request.headers.forEach((value, name) => {
    headers[name] = value;
  });
  const directives = CACHE_MODES[request.cache];
  if (directives) headers['cache-control'] ??= directives;
  // `fetch` makes the header later, and `Vary` may name it.
  if (request.referrer?.startsWith('http')) headers.referer ??= request.referrer;

  const view = new CacheRequest(request.method, url, headers, own);
  const [scheme, host] = url.split(/:?\/+/, 2);
  view.readRouting(scheme, host);
  const spelling = headers.host ?? host;
  if (spelling !== host)
    view.narrow('host', spelling, keyOf(`${scheme}://${spelling}`) === `${scheme}://${host}/`);
  if (view.isRead && request.body) view.isBypassed = true;
  return view;
}

export function fieldsOf(headers: Headers): Map<string, string> {
  const fields = new Map<string, string>();
  headers.forEach((value, name) => {
    if (name !== 'set-cookie') fields.set(name, value);
  });
  return fields;
}

export function cookiesOf(headers: Headers & { raw?(): Record<string, string[]> }): string[] {
  if (typeof headers.getSetCookie === 'function') return headers.getSetCookie();
  // node-fetch has its own way, and others have only the lines joined.
  const joined = headers.get('set-cookie');
  return headers.raw?.()['set-cookie'] ?? (joined === null ? [] : [joined]);
}

export function headOf({ status, statusText, headers, redirected, url }: Response): OriginHead {
  const fields = fieldsOf(headers);
  return {
    status,
    statusText,
    fields,
    cookies: cookiesOf(headers),
    redirected,
    finalUrl: redirected ? url : undefined,
    mayBeDecoded: fields.has('content-encoding'),
  };
}

/** Header lines, which every implementation takes. */
export type Lines = [name: string, value: string][];

export function linesOf(headers: Headers, changes: FieldChanges): Lines {
  const cookies = cookiesOf(headers).map((cookie) => ['set-cookie', cookie]);
  const fields = new Map([...fieldsOf(headers), ...changes]);
  return [...fields, ...cookies].filter(([, value]) => value !== undefined) as Lines;
}

/** A reply's headers, on top of those that were set before the cache was reached. */
export function replyLines({ headers, removed }: Reply, front?: Headers): Lines {
  const replaced = new Set([...Object.keys(headers), ...removed]);
  const kept = front ? linesOf(front, new Map()).filter(([name]) => !replaced.has(name)) : [];
  const own = Object.entries(headers).flatMap(([name, value]) =>
    [value].flat().map((line): Lines[number] => [name, line]),
  );
  return [...kept, ...own];
}

/** Not every host's `Response` copies its body, and a reader may change what it is given. */
export function copyOfBody({ status, body }: Reply): Uint8Array | null {
  return body && !BODILESS.has(status) ? new Uint8Array(body) : null;
}
