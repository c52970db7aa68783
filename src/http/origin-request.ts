import { CacheFill } from './cache-fill.js';
import { combine } from './edits.js';
import type { FieldChanges, OriginHead, Reply } from './messages.js';
import type { Miss, Services } from './miss.js';
import type { Recorder } from './recorder.js';
import { appendStatus } from './replies.js';
import type { CacheRequest } from './request.js';
import {
  hasValidator,
  isConfirmedBy304,
  isConfirmedByHead,
  renewFields,
} from './rules/validators.js';
import { type Settings, settingsFor } from './settings.js';
import { keyNamedBy, keysChangedBy } from './urls.js';
import type { Variant } from './variant.js';

const SAFE_METHODS = new Set(['GET', 'HEAD', 'OPTIONS', 'TRACE', 'QUERY']);

/** The errors of RFC 5861 §4. */
const ERRORS = new Set([500, 502, 503, 504]);

/** What to do with the origin's response: send `reply` in its place, or pass it on. */
export type Verdict =
  | { readonly reply: Reply; readonly recorder?: undefined }
  | { readonly reply?: undefined; readonly recorder?: Recorder | undefined };

/**
 * One request's way to the origin and back. An adapter applies `validators`, hides what is ignored
 * and calls the handler. It gives `receive` the handler's head and `settle` the head that went
 * out, or else calls `fail` or `abandon`. Nothing is stored before `settle`.
 */
export class OriginRequest {
  readonly request: CacheRequest;
  readonly settings: Settings;
  readonly validators: FieldChanges;
  /** Whether the handler must not see the ignored query parameters and cookies. */
  readonly hidesIgnored: boolean;
  private readonly services: Services;
  private readonly miss: Miss;
  private readonly fill: CacheFill;
  private head: OriginHead | undefined;

  constructor(services: Services, miss: Miss) {
    const { request, asked } = miss;
    this.request = request;
    this.settings = settingsFor(request.partition, services.settings);
    this.validators = validatorsFor(miss);
    this.hidesIgnored = request.hasIgnored && !request.isBypassed && !asked.noStore;
    this.services = services;
    this.miss = miss;
    this.fill = new CacheFill(services, miss, this.settings);
  }

  /** Whether the client has been answered already. */
  get isBackground(): boolean {
    return this.miss.refresh === 'background';
  }

  /** Takes the head as the handler left it, with what was set in front of the cache. */
  receive(head: OriginHead): Verdict {
    const { request, asked, stored } = this.miss;
    this.head = head;
    if (!request.isRead && !this.applyWrite(head)) return {};
    if (request.isBypassed || asked.noStore) return {};

    const { status } = head;
    const fallback = ERRORS.has(status) ? this.fallBack(`; fwd-status=${status}`) : undefined;
    if (fallback) return { reply: fallback };
    if (stored && this.isAbout(stored, head)) return { reply: this.renew(stored, head) };
    return { recorder: this.fill.record(head) };
  }

  /** The `Cache-Status` of a response that is passed on, if it goes out with this head. */
  cacheStatus(final: OriginHead): string {
    const { name } = this.settings;
    const outcome = this.fill.outlook(final);
    return appendStatus((this.head ?? final).fields, `${name}; fwd=${this.miss.reason}${outcome}`);
  }

  /** Takes the head that went out, be it the handler's or that of the reply sent in its place. */
  settle(final: OriginHead): void {
    this.fill.settle(final);
  }

  /** The origin gave no response. Returns the stale one that may stand in for it, if any. */
  fail(error: unknown): Reply | undefined {
    const { method, url } = this.request;
    // The write may have been made all the same.
    if (!SAFE_METHODS.has(method)) this.services.storage.invalidate(url);
    const reply = this.fallBack('');
    this.fill.end('failed');
    if (reply || this.isBackground) {
      const source = this.miss.refresh ? 'refresh' : 'load';
      this.services.background.report(error, { source, key: url });
    }
    return reply;
  }

  /** The client has gone, or the response broke off. It is harmless after the end. */
  abandon(): void {
    this.fill.abandon();
  }

  /** Keeps the host awake until `work` is done, and reports it if it fails. */
  follow(work: Promise<unknown>): void {
    this.services.background.follow(work, { source: 'refresh', key: this.request.url });
  }

  /** Invalidates what an unsafe method changed. Returns whether its response may answer a `GET`. */
  private applyWrite(head: OriginHead): boolean {
    const { storage } = this.services;
    const { method, url } = this.request;
    // After a redirect the status is another request's. The write's own was a success.
    if (SAFE_METHODS.has(method) || (head.status >= 400 && !head.finalUrl)) return false;
    const isInvalidated = storage.purges.covers(this.miss.since, url);
    for (const key of keysChangedBy(url, head)) storage.invalidate(key);
    this.fill.overlookPurges();
    // It must say that it is the resource's new state, and for how long (RFC 9110 §9.3.3).
    const isNewState = keyNamedBy('content-location', url, head.fields) === url;
    const isCandidate = method === 'POST' && head.status === 200 && isNewState && !isInvalidated;
    return isCandidate && this.fill.variantOf(head).freshness.isStated;
  }

  private fallBack(originStatus: string): Reply | undefined {
    const { request, asked, reason, stored, refresh } = this.miss;
    const now = this.settings.clock.now();
    if (!stored || this.fill.isPurged(stored)) return undefined;
    // A client that was made to wait for a refresh is no worse off for it.
    if (refresh !== 'foreground' && !stored.freshness.coversError(asked, now)) return undefined;
    this.fill.end('failed');
    const handling = `fwd=${reason}${originStatus}; detail=stale-if-error`;
    return this.services.replies.forwarded(request, stored, handling, now);
  }

  /** Whether the response has no body of its own, and speaks of the stored one. */
  private isAbout({ response }: Variant, head: OriginHead): boolean {
    if (head.redirected || head.isOpaque) return false;
    if (head.status === 304) return hasValidator(response.fields);
    const isAlike =
      this.request.method === 'HEAD' && head.status === 200 && response.status === 200;
    return isAlike && isConfirmedByHead(response.fields, head);
  }

  private renew(stored: Variant, confirmation: OriginHead): Reply {
    const { request, reason } = this.miss;
    const { response } = stored;
    const { cookies } = confirmation;
    let variant = stored;
    if (isConfirmedBy304(response.fields, confirmation)) {
      const { status, statusText, payload, edits, body } = response;
      const updates = [...confirmation.fields].filter(
        ([name, value]) => request.front.get(name) !== value,
      );
      const fields = renewFields(combine(request.front, response), new Map(updates));
      const head = { status, statusText, fields, cookies, payload, removed: edits.removed };
      variant = this.fill.renew(head, body);
    } else {
      this.services.storage.remove(request, stored);
      this.fill.end('abandoned');
    }
    const handling = `fwd=${reason}; fwd-status=${confirmation.status}`;
    const now = this.settings.clock.now();
    const reply = this.services.replies.forwarded(request, variant, handling, now);
    return cookies.length === 0 ? reply : withCookies(reply, cookies);
  }
}

function validatorsFor({ stored, refresh }: Miss): FieldChanges {
  const changes = new Map<string, string | undefined>();
  const fields = stored?.response.fields;
  // The client's own validators go, so that a 304 can only be about the stored response.
  if (fields && (refresh || hasValidator(fields))) {
    changes.set('if-none-match', fields.get('etag'));
    changes.set('if-modified-since', fields.get('last-modified'));
  }
  if (refresh) changes.set('range', undefined).set('if-range', undefined);
  return changes;
}

function withCookies(reply: Reply, cookies: readonly string[]): Reply {
  const headers = { ...reply.headers, 'set-cookie': [...cookies] };
  return { ...reply, headers, ...(reply.whole && { whole: withCookies(reply.whole, cookies) }) };
}
