import { checkSynchronous } from '../support/checks.js';
import { mustBe } from '../support/wording.js';
import { withoutCookies, withoutParameters } from './ignored.js';
import { type Fields, NO_FIELDS } from './messages.js';
import { hasNonce, noncesOf } from './rules/nonces.js';
import type { Settings } from './settings.js';

/** Request headers by lower-case name, as Node has them. */
export type RequestHeaders = Readonly<Record<string, string | string[] | undefined>>;

/** Proxies use these to name the site or the path, and applications route and build links by them. */
const ROUTING_FIELDS = new Set([
  ':scheme',
  'forwarded',
  'x-forwarded-host',
  'x-forwarded-port',
  'x-forwarded-prefix',
  'x-forwarded-proto',
  'x-forwarded-scheme',
  'x-forwarded-server',
  'x-forwarded-ssl',
  'x-host',
  'x-original-host',
  'x-original-url',
  'x-rewrite-url',
]);

/** With one of these the answer may depend on a body, another protocol or another method. */
const UNKEYABLE_FIELDS = new Set([
  'transfer-encoding',
  'upgrade',
  'x-http-method',
  'x-http-method-override',
  'x-method-override',
]);

/** A request as the cache sees it. An adapter fills it in, and `HttpCache.plan` completes it. */
export class CacheRequest {
  readonly method: string;
  /** Scheme, host, path and query: what a purge names. */
  url: string;
  /** The user or tenant whose private cache it uses. */
  partition: string | undefined = undefined;
  /** What else the application may route by. Its response is stored for this scope alone. */
  scope = '';
  /** The scope without the host's spelling. Its responses fit too. */
  baseScope = '';
  /** Whether it may neither get a stored response nor leave one. */
  isBypassed = false;
  /** The response headers that middleware in front of the cache has set for it. */
  front: Fields = NO_FIELDS;
  /** A CSP nonce that middleware in front has made for it, and will put in a header later. */
  pendingNonce: string | undefined = undefined;
  /** Whether middleware in front may rewrite the body, as a compressor does. */
  hasBodyFilter = false;
  /** Whether it has query parameters or cookies that are left out of `url` and `field`. */
  hasIgnored = false;
  /** What the functions among the options are given. */
  readonly own: unknown;
  context: unknown = undefined;
  private headers: RequestHeaders;

  constructor(method: string, url: string, headers: RequestHeaders, own: unknown) {
    this.method = method;
    this.url = url;
    this.headers = headers;
    this.own = own;
  }

  get isRead(): boolean {
    return this.method === 'GET' || this.method === 'HEAD';
  }

  /** The value of the field with this lower-case name. */
  field(name: string): string | undefined {
    const value = this.headers[name];
    if (typeof value === 'string') return value;
    return Array.isArray(value) ? value.join(', ') : undefined;
  }

  /** Whether the origin may know who is asking. */
  hasCredentials(): boolean {
    return this.field('authorization') !== undefined || this.field('cookie') !== undefined;
  }

  /** The CSP nonces that were made for it in front of the cache. */
  nonces(): string[] {
    return [...noncesOf(this.front), ...(this.pendingNonce ? [this.pendingNonce] : [])];
  }

  hasNonce(): boolean {
    return this.pendingNonce !== undefined || (this.front.size > 0 && hasNonce(this.front));
  }

  /** Takes a copy, since the handler may change the headers before `Vary` says which matter. */
  detach(): void {
    this.headers = { ...this.headers };
  }

  /**
   * Keeps its response from requests that lack this value. It `mayGetPlain` responses, which are
   * theirs, if the value is only another spelling.
   */
  narrow(name: string, value: string, mayGetPlain = false): void {
    const part = `${name}=${JSON.stringify(value)};`;
    this.scope += part;
    if (!mayGetPlain) this.baseScope += part;
  }

  /**
   * Notes the headers that say more than the URL does. A handler may read them whether or not its
   * framework trusts the proxy.
   */
  readRouting(scheme: string, host: string): void {
    let names: string[] | undefined;
    for (const name in this.headers) {
      if (ROUTING_FIELDS.has(name)) names = [...(names ?? []), name];
      else if (UNKEYABLE_FIELDS.has(name) && this.isRead) this.isBypassed = true;
    }
    if (this.isRead && (this.headers['content-length'] ?? '0') !== '0') this.isBypassed = true;
    if (!names) return;
    for (const name of names.sort()) {
      const field = this.field(name) ?? '';
      // The rest of `Forwarded` is about the client, and differs for each.
      const value = name === 'forwarded' ? siteIn(field) : field;
      if (!repeatsUrl(name, value, scheme, host)) this.narrow(name, value);
    }
  }

  /** Applies the options that depend on the request. It throws what their functions do. */
  applyOptions({ bypass, keyBy, ignoreQuery, ignoreCookies }: Settings): void {
    if (bypass && checkSynchronous(bypass(this.own, this.context), 'bypass'))
      this.isBypassed = true;
    if (keyBy && this.isRead && !this.isBypassed) {
      this.partition = checkPartition(keyBy(this.own, this.context));
    }
    if (ignoreQuery) {
      const url = withoutParameters(this.url, ignoreQuery);
      this.hasIgnored = url !== this.url;
      this.url = url;
    }
    const field = ignoreCookies && this.field('cookie');
    const cookie = field && withoutCookies(field, ignoreCookies);
    if (cookie !== field) {
      this.hasIgnored = true;
      this.headers = { ...this.headers, cookie };
    }
    // The handler of a write sees all of its request, so its response is for that request alone.
    if (!this.isRead && (keyBy || this.hasIgnored)) this.isBypassed = true;
  }
}

function repeatsUrl(name: string, value: string, scheme: string, host: string): boolean {
  if (name === 'forwarded') return value === '';
  if (name === ':scheme') return value === scheme;
  // Applications redirect a request whose proxy says `http`, and serve one that has no proxy.
  if (name === 'x-forwarded-proto') return value === 'https' && scheme === 'https';
  return value === host;
}

function siteIn(forwarded: string): string {
  return (forwarded.match(/(?:host|proto)\s*=\s*(?:"[^"]*"|[^;,]*)/gi) ?? []).join(';');
}

/** Made into text, every user's object would be the same `[object Object]`. */
function checkPartition(name: unknown): string | undefined {
  checkSynchronous(name, 'keyBy');
  if (typeof name === 'string' || name === undefined || name === null) return name ?? undefined;
  throw new TypeError(mustBe('The result of keyBy', 'a string or undefined', name));
}
