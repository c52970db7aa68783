// What a request to a Node server is keyed by.
import type { IncomingMessage } from 'node:http';
import type { Http2ServerRequest } from 'node:http2';
import type { TLSSocket } from 'node:tls';
import { CacheRequest } from '../request.js';

/** A `Host` with anything else in it, such as a slash, could pass for another page's key. */
const AUTHORITY = /^(?:[\w.-]+|\[[\da-f:.]+\])(?::\d{1,5})?$/i;

/** What Express and Fastify make of a request, given the proxies that they were told to trust. */
export interface Routed {
  readonly protocol?: string | undefined;
  readonly host?: string | undefined;
  readonly hostname?: string | undefined;
}

/** What a router adds to Node's own request. */
export interface RoutedMessage extends IncomingMessage {
  originalUrl?: string;
  baseUrl?: string;
  /** Only Express 4 has it. */
  param?: unknown;
  app?: { get(setting: string): unknown };
}

interface Site {
  readonly scheme: string;
  /** As it was sent, and as it is in the key. */
  readonly spelling: string;
  readonly host: string;
  readonly origin: string;
}

/** The request as the cache sees it, or `undefined` if its URL is not a plain one. */
export function viewOf(request: RoutedMessage, routed: Routed): CacheRequest | undefined {
  const { headers, method = 'GET', url, originalUrl: path = url } = request;
  const named = (headers[':authority'] as string | undefined) ?? headers.host;
  const direct = siteOf((request.socket as TLSSocket).encrypted ? 'https' : 'http', named);
  if (!direct || !path?.startsWith('/')) return undefined;
  // The frameworks' getters are slow, and have nothing to add unless a proxy has spoken.
  const isProxied = (headers['x-forwarded-proto'] ?? headers['x-forwarded-host']) !== undefined;
  const hasRuled = isProxied && routed.protocol !== undefined;
  const site = hasRuled ? siteOf(routed.protocol, trustedHost(request, routed) ?? named) : direct;
  if (!site) return undefined;

  const view = new CacheRequest(method, site.origin + path, headers, routed);
  view.readRouting(site.scheme, site.host);
  // An application that trusts its proxy may still route by `Host`, as Fastify does.
  if (direct.spelling !== site.host)
    view.narrow('host', direct.spelling, direct.host === site.host);
  if (url !== path) noteRewrite(view, (request.baseUrl ?? '') + url, path);
  if (view.isRead && isAmbiguous(request)) view.isBypassed = true;
  return view;
}

function trustedHost(request: RoutedMessage, routed: Routed): string | undefined {
  const forwarded = request.headers['x-forwarded-host'];
  if (forwarded === undefined) return undefined;
  if (typeof request.param !== 'function') return routed.host;
  // The `host` of Express 4 is deprecated, and drops the port.
  const first = String(forwarded).split(',')[0].trim();
  const isTrusted =
    request.app?.get('trust proxy') && first.replace(/:\d*$/, '') === routed.hostname;
  return isTrusted ? first : undefined;
}

/** Middleware in front may have sent the request to another route than its URL names. */
function noteRewrite(view: CacheRequest, current: string, path: string): void {
  // At its mount point, a router adds a slash.
  if (current !== path && current.replace(/\/(?=\?|$)/, '') !== path) {
    view.narrow('path', current.split('?', 1)[0]);
    const query = current.slice(`${current}?`.indexOf('?'));
    if (query && !path.endsWith(query)) view.narrow('query', query);
  }
}

/** Whether it names two hosts, or has a body that no header announces. */
function isAmbiguous(request: IncomingMessage): boolean {
  const { headers, rawHeaders } = request;
  const authority = headers[':authority'];
  if (authority !== undefined && (headers.host ?? authority) !== authority) return true;
  if (request.httpVersionMajor === 2) {
    const { stream } = request as unknown as Http2ServerRequest;
    if (!stream.endAfterHeaders && headers['content-length'] !== '0') return true;
  }
  // Node shows the first `Host` alone, where a proxy or the handler may go by another.
  let hosts = 0;
  for (let at = 0; at < rawHeaders?.length; at += 2) {
    if (rawHeaders[at].length === 4 && rawHeaders[at].toLowerCase() === 'host') hosts++;
  }
  return hosts > 1;
}

// Nearly every request has the scheme and host of the one before.
let last: Site | undefined;

function siteOf(scheme = '', spelling = ''): Site | undefined {
  if (last?.scheme !== scheme || last.spelling !== spelling) {
    if (!AUTHORITY.test(spelling) || !/^https?$/.test(scheme)) return undefined;
    const host = spelling.toLowerCase().replace(scheme === 'http' ? /:80$/ : /:443$/, '');
    last = { scheme, spelling, host, origin: `${scheme}://${host}` };
  }
  return last;
}
