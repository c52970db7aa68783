import type { Background } from './background.js';
import type { Flight, Outcome } from './flights.js';
import type { CacheRequest, FieldChanges, Fields, OriginHead, Reply } from './messages.js';
import { Recorder } from './recorder.js';
import { appendStatus, type Replies } from './replies.js';
import type { Demands } from './rules/demands.js';
import { endToEnd, withoutInherited } from './rules/fields.js';
import { Freshness } from './rules/freshness.js';
import { type Refusal, refusalOf } from './rules/storability.js';
import {
  hasValidator,
  isConfirmedBy304,
  isConfirmedByHead,
  renewFields,
} from './rules/validators.js';
import { selectorsOf, variedNames } from './rules/vary.js';
import type { Settings } from './settings.js';
import type { Storage } from './storage/storage.js';
import { keyNamedBy, keysChangedBy } from './urls.js';
import { Variant } from './variant.js';

const SAFE_METHODS = new Set(['GET', 'HEAD', 'OPTIONS', 'TRACE', 'QUERY']);

/** The errors of RFC 5861 §4. */
const ERRORS = new Set([500, 502, 503, 504]);

/** A body of unknown length may never end, so other requests wait only this long for it. */
const OPEN_ENDED_WAIT = 1000;

/** The parts of the cache that a trip works with. */
export interface Services {
  readonly settings: Settings;
  readonly storage: Storage;
  readonly replies: Replies;
  readonly background: Background;
}

/** Why a request goes to the origin, and what the cache had for it. */
export interface Errand {
  readonly request: CacheRequest;
  readonly demands: Demands;
  /** The `fwd` of `Cache-Status` (RFC 9211 §2.2). */
  readonly reason: 'bypass' | 'method' | 'uri-miss' | 'vary-miss' | 'request' | 'stale';
  /** The position of the purge log before storage was read. */
  readonly since: number;
  readonly stored?: Variant | undefined;
  readonly flight?: Flight | undefined;
  /** Whether the client has been answered already. */
  readonly isRefresh?: boolean;
}

/** What to do with the origin's response: send `reply` in its place, or pass it on. */
export type Verdict =
  | { readonly reply: Reply }
  | { readonly reply?: undefined; readonly cacheStatus: string; readonly recorder?: Recorder };

/**
 * One request's way to the origin and back. An adapter applies `changes`, calls the handler, and
 * then reports what came of it to `receive`, `fail` or `abandon`.
 */
export class Trip {
  readonly changes: FieldChanges;
  private readonly services: Services;
  private readonly errand: Errand;
  private readonly requestedAt: number;
  private since: number;
  private recorder: Recorder | undefined;
  private isOver = false;

  constructor(services: Services, errand: Errand) {
    this.changes = changesFor(errand);
    this.services = services;
    this.errand = errand;
    this.requestedAt = services.settings.clock.now();
    this.since = errand.since;
  }

  get isRefresh(): boolean {
    return this.errand.isRefresh === true;
  }

  /** Judges the response. `inherited` are the fields that were set before the cache was reached. */
  receive(whole: OriginHead, inherited: Fields): Verdict {
    const { settings, storage } = this.services;
    const { request, demands, reason, stored } = this.errand;
    const fields = withoutInherited(whole.fields, inherited, settings.tagHeader);
    const head = { ...whole, fields };
    const { status } = head;
    const pass = (outcome: string): { cacheStatus: string } => ({
      cacheStatus: appendStatus(whole.fields, `${settings.name}; fwd=${reason}${outcome}`),
    });

    if (reason === 'method' && !this.applyWrite(head)) return pass('');
    if (reason === 'bypass' || demands.noStore) return pass('');

    const fallback = ERRORS.has(status) ? this.fallBack(`; fwd-status=${status}`) : undefined;
    if (fallback) return { reply: fallback };
    if (stored && this.isAbout(stored, head)) return { reply: this.renew(stored, head) };

    const refusal = this.refusalOf(head);
    const recorder = refusal || request.method === 'HEAD' ? undefined : this.record(head);
    // An error does not disprove what is stored, and nor does one user's own version of it.
    const isDisproved = status < 500 && refusal !== 'authorization' && refusal !== 'cookie';
    if (stored && isDisproved && !recorder) storage.remove(request, stored);
    if (recorder) return { ...pass('; stored'), recorder };
    this.end(status >= 500 ? 'failed' : 'unshareable');
    return pass(refusal ? `; detail=${refusal}` : '');
  }

  /** Middleware in front has had the last word on the head, and may have made it personal. */
  reconsider(head: OriginHead): void {
    if (!this.refusalOf(head)) return;
    this.end('unshareable');
    this.recorder?.cancel();
  }

  /** The origin gave no response. Returns the stale one that may stand in for it, if any. */
  fail(error: unknown): Reply | undefined {
    const { request, isRefresh } = this.errand;
    const reply = this.fallBack('');
    this.end('failed');
    if (reply || isRefresh) {
      const source = isRefresh ? 'refresh' : 'load';
      this.services.background.report(error, { source, key: request.url });
    }
    return reply;
  }

  /** The client has gone, or the response broke off. It is harmless after the end. */
  abandon(): void {
    this.recorder?.cancel();
    this.end('abandoned');
  }

  /** Keeps the host awake until `work` is done, and reports it if it fails. */
  follow(work: Promise<unknown>): void {
    this.services.background.follow(work, { source: 'refresh', key: this.errand.request.url });
  }

  /** Invalidates what an unsafe method changed. Returns whether its response may answer a `GET`. */
  private applyWrite(head: OriginHead): boolean {
    const { storage } = this.services;
    const { method, url } = this.errand.request;
    if (SAFE_METHODS.has(method) || head.status >= 400) return false;
    const isOvertaken = storage.purges.covers(this.since, url);
    for (const key of keysChangedBy(url, head.fields)) storage.invalidate(key);
    this.since = storage.purges.position;
    // It must say that it is the resource's new state, and for how long (RFC 9110 §9.3.3).
    const isNewState = keyNamedBy('content-location', url, head.fields) === url;
    const isCandidate = method === 'POST' && head.status === 200 && isNewState && !isOvertaken;
    return isCandidate && this.freshnessOf(head).isStated;
  }

  private fallBack(originStatus: string): Reply | undefined {
    const { request, demands, reason, stored } = this.errand;
    const now = this.services.settings.clock.now();
    if (!stored?.freshness.coversError(demands, now) || this.isPurged(stored)) return undefined;
    this.end('failed');
    const handling = `fwd=${reason}${originStatus}; detail=stale-if-error`;
    return this.services.replies.forwarded(request, stored, handling, now);
  }

  /** Whether the response has no body of its own, and speaks of the stored one. */
  private isAbout({ response }: Variant, head: OriginHead): boolean {
    if (head.status === 304) return hasValidator(response.fields);
    const isHead = this.errand.request.method === 'HEAD';
    const isAlike = head.status === 200 && response.status === 200 && !head.redirected;
    return isHead && isAlike && isConfirmedByHead(response.fields, head);
  }

  private renew(stored: Variant, confirmation: OriginHead): Reply {
    const { settings, storage, replies } = this.services;
    const { request, reason } = this.errand;
    const { status, statusText, fields, body } = stored.response;
    const { cookies } = confirmation;
    const head = { status, statusText, cookies, fields: renewFields(fields, confirmation.fields) };
    const now = settings.clock.now();
    const renewed = this.variantOf(head, body, now);

    const isConfirmed = isConfirmedBy304(fields, confirmation);
    const refusal = this.refusalOf(head);
    if (isConfirmed && !refusal) {
      this.store(renewed);
    } else {
      if (refusal !== 'authorization') storage.remove(request, stored);
      this.end(isConfirmed ? 'unshareable' : 'abandoned');
    }
    const handling = `fwd=${reason}; fwd-status=${confirmation.status}`;
    const reply = replies.forwarded(request, isConfirmed ? renewed : stored, handling, now);
    if (cookies.length === 0) return reply;
    return { ...reply, headers: { ...reply.headers, 'set-cookie': [...cookies] } };
  }

  private record(head: OriginHead): Recorder | undefined {
    // A handler whose client has gone may end early and call that the whole.
    if (this.isOver) return undefined;
    const { settings, storage } = this.services;
    const { request, stored, flight } = this.errand;
    const receivedAt = settings.clock.now();
    if (!head.fields.has('content-length')) flight?.limit(OPEN_ENDED_WAIT);
    this.recorder = new Recorder(head, settings.maxBodyBytes, (recording) => {
      if (typeof recording !== 'string') {
        this.store(this.variantOf(head, recording, receivedAt));
      } else if (recording === 'too-large') {
        if (stored) storage.remove(request, stored);
        this.end('unshareable');
      } else {
        this.end('abandoned');
      }
    });
    return this.recorder;
  }

  private store(variant: Variant): void {
    if (this.isOver || this.isPurged(variant)) {
      this.end('abandoned');
      return;
    }
    const { settings, storage } = this.services;
    const { freshness } = variant;
    const isUsable = freshness.remaining(settings.clock.now()) + freshness.whileRevalidating > 0;
    this.isOver = true;
    storage.add(this.errand.request, variant, (isStored) =>
      this.errand.flight?.land(isStored && isUsable ? 'stored' : 'unshareable'),
    );
  }

  private variantOf(head: OriginHead, content: Uint8Array, receivedAt: number): Variant {
    const { settings } = this.services;
    const { status, statusText } = head;
    const fields = endToEnd(head.fields);
    const body = status === 204 || status === 205 ? new Uint8Array() : content;
    if (!fields.has('date')) fields.set('date', new Date(receivedAt).toUTCString());
    if (!fields.has('content-length') && status !== 204) {
      fields.set('content-length', String(body.length));
    }
    const selectors = selectorsOf(this.errand.request, variedNames(head.fields, settings.shared));
    const { requestedAt } = this;
    const response = { status, statusText, fields, body, selectors, requestedAt, receivedAt };
    return new Variant(response, settings);
  }

  private freshnessOf(head: OriginHead): Freshness {
    const { settings } = this.services;
    const timing = { requestedAt: this.requestedAt, receivedAt: settings.clock.now() };
    return new Freshness(head, timing, settings);
  }

  private refusalOf(head: OriginHead): Refusal | undefined {
    return refusalOf(this.errand.request, head, this.freshnessOf(head), this.services.settings);
  }

  private isPurged({ tags }: Variant): boolean {
    return this.services.storage.purges.covers(this.since, this.errand.request.url, tags);
  }

  private end(outcome: Outcome): void {
    if (this.isOver) return;
    this.isOver = true;
    this.errand.flight?.land(outcome);
  }
}

function changesFor({ stored, isRefresh }: Errand): FieldChanges {
  const changes = new Map<string, string | undefined>();
  const fields = stored?.response.fields;
  // The client's own validators go, so that a 304 can only be about the stored response.
  if (fields && (isRefresh || hasValidator(fields))) {
    changes.set('if-none-match', fields.get('etag'));
    changes.set('if-modified-since', fields.get('last-modified'));
  }
  if (isRefresh) changes.set('range', undefined).set('if-range', undefined);
  return changes;
}
