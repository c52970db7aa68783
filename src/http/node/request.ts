import type { IncomingHttpHeaders, IncomingMessage } from 'node:http';
import type { TLSSocket } from 'node:tls';
import type { CacheRequest, FieldChanges } from '../messages.js';

/** A `Host` with anything else in it, such as a slash, could pass for another page's key. */
const AUTHORITY = /^(?:[\w.-]+|\[[\da-f:.]+\])(?::\d{1,5})?$/i;

/** What Express and Fastify make of a request, given the proxies that they were told to trust. */
export interface Routed {
  readonly protocol?: string | undefined;
  readonly host?: string | undefined;
  readonly originalUrl?: string | undefined;
}

/** A request as the cache sees it. */
export class RequestView implements CacheRequest {
  readonly method: string;
  readonly url: string;
  private headers: IncomingHttpHeaders;

  constructor(method: string, url: string, headers: IncomingHttpHeaders) {
    this.method = method;
    this.url = url;
    this.headers = headers;
  }

  field(name: string): string | undefined {
    const value = this.headers[name];
    if (typeof value === 'string') return value;
    return Array.isArray(value) ? value.join(', ') : undefined;
  }

  /** Takes a copy, since the handler may change the headers before `Vary` says which matter. */
  detach(): void {
    this.headers = { ...this.headers };
  }
}

/** The view of a request, or `undefined` if its URL is not a plain one. */
export function viewOf(request: IncomingMessage, routed: Routed): RequestView | undefined {
  const { headers, method = 'GET' } = request;
  const path = routed.originalUrl ?? request.url;
  // The frameworks' getters are slow, and have nothing to add unless a proxy has spoken.
  const forwardedScheme = headers['x-forwarded-proto'] === undefined ? undefined : routed.protocol;
  const forwardedHost = headers['x-forwarded-host'] === undefined ? undefined : routed.host;
  const scheme = forwardedScheme ?? ((request.socket as TLSSocket).encrypted ? 'https' : 'http');
  const origin = originOf(scheme, forwardedHost ?? headers[':authority'] ?? headers.host);
  if (origin === undefined || !path?.startsWith('/')) return undefined;
  return new RequestView(method, origin + path, headers);
}

// Nearly every request has the scheme and host of the one before.
let last: { scheme: string; host: unknown; origin: string | undefined } | undefined;

function originOf(scheme: string, host: unknown): string | undefined {
  if (last?.scheme !== scheme || last.host !== host) {
    const isPlain = typeof host === 'string' && AUTHORITY.test(host) && /^https?$/.test(scheme);
    const defaultPort = scheme === 'http' ? /:80$/ : /:443$/;
    const origin = isPlain
      ? `${scheme}://${host.toLowerCase().replace(defaultPort, '')}`
      : undefined;
    last = { scheme, host, origin };
  }
  return last.origin;
}

/** Changes fields in each of the three forms that Node offers. Returns the changes that undo it. */
export function changeFields(request: IncomingMessage, changes: FieldChanges): FieldChanges {
  const undo = new Map<string, string | undefined>();
  if (changes.size === 0) return undo;
  // The first two are made from `rawHeaders` on first use, so they are read before it changes.
  const { headers, headersDistinct = {}, rawHeaders = [] } = request;
  for (const [name, value] of changes) {
    undo.set(name, headers[name]?.toString());
    delete headers[name];
    delete headersDistinct[name];
    for (let at = rawHeaders.length - 2; at >= 0; at -= 2) {
      if (rawHeaders[at].toLowerCase() === name) rawHeaders.splice(at, 2);
    }
    if (value === undefined) continue;
    headers[name] = value;
    headersDistinct[name] = [value];
    rawHeaders.push(name, value);
  }
  return undo;
}
