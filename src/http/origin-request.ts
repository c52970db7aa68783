import { checkSynchronous } from '../support/checks.js';
import { admit, type Candidate, withBody } from './admission.js';
import type { Background } from './background.js';
import { combine } from './edits.js';
import type { FieldChanges, OriginHead, Reply } from './messages.js';
import { Recorder, type Recording } from './recorder.js';
import { appendStatus, type Replies } from './replies.js';
import type { CacheRequest } from './request.js';
import { parseCount } from './rules/fields.js';
import type { Timing } from './rules/freshness.js';
import { holdsNonce } from './rules/nonces.js';
import type { RequestDirectives } from './rules/request-directives.js';
import type { Refusal } from './rules/storability.js';
import {
  hasValidator,
  isConfirmedBy304,
  isConfirmedByHead,
  renewFields,
} from './rules/validators.js';
import { type Settings, settingsFor } from './settings.js';
import type { Flight, Outcome } from './single-flight.js';
import type { Variants } from './storage/response-store.js';
import type { Storage } from './storage/storage.js';
import { keyNamedBy, keysChangedBy } from './urls.js';
import type { Variant } from './variant.js';

const SAFE_METHODS = new Set(['GET', 'HEAD', 'OPTIONS', 'TRACE', 'QUERY']);

/** The errors of RFC 5861 §4. */
const ERRORS = new Set([500, 502, 503, 504]);

/** These are about one request, and say nothing of the response that is stored. */
const OF_THE_REQUEST = new Set<Refusal | undefined>([
  'authorization',
  'cookie',
  'purged',
  'aborted',
]);

/** A body of unknown length may never end, so other requests wait only this long for it. */
const OPEN_ENDED_WAIT = 1000;

/** The parts of the cache that an origin request works with. */
export interface Services {
  readonly settings: Settings;
  readonly storage: Storage;
  readonly replies: Replies;
  readonly background: Background;
}

/** Why a request goes to the origin, and what the cache had for it. */
export interface Miss {
  readonly request: CacheRequest;
  readonly asked: RequestDirectives;
  /** The `fwd` of `Cache-Status` (RFC 9211 §2.2). */
  readonly reason: 'bypass' | 'method' | 'uri-miss' | 'vary-miss' | 'request' | 'stale';
  /** The position of the purge log before storage was read. */
  readonly since: number;
  /** All that was stored for the URL, and the one of them to revalidate. */
  readonly variants: Variants;
  readonly stored?: Variant | undefined;
  readonly flight?: Flight | undefined;
  /** Under `stale-while-revalidate`: whether the client has had the stale response, or waits. */
  readonly refresh?: 'background' | 'foreground';
}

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
  private timing: Timing;
  private since: number;
  /** The handler's head. A renewal's is the stored one, brought up to date. */
  private head: OriginHead | undefined;
  private isRenewal = false;
  private mayStore = false;
  private judged: { readonly key: string; readonly candidate: Candidate } | undefined;
  private admitted: Candidate | undefined;
  private recorder: Recorder | undefined;
  private body: Uint8Array | undefined;
  private isTooLarge = false;
  private isOver = false;

  constructor(services: Services, miss: Miss) {
    const { request, asked } = miss;
    const now = services.settings.clock.now();
    this.request = request;
    this.settings = settingsFor(request.partition, services.settings);
    this.validators = validatorsFor(miss);
    this.hidesIgnored = request.hasIgnored && !request.isBypassed && !asked.noStore;
    this.services = services;
    this.miss = miss;
    this.timing = { requestedAt: now, receivedAt: now };
    this.since = miss.since;
  }

  /** Whether the client has been answered already. */
  get isBackground(): boolean {
    return this.miss.refresh === 'background';
  }

  /** Takes the head as the handler left it, with what was set in front of the cache. */
  receive(head: OriginHead): Verdict {
    const { request, asked, stored } = this.miss;
    this.timing = { ...this.timing, receivedAt: this.settings.clock.now() };
    this.head = head;
    if (!request.isRead && !this.applyWrite(head)) return {};
    if (request.isBypassed || asked.noStore) return {};

    const { status } = head;
    const fallback = ERRORS.has(status) ? this.fallBack(`; fwd-status=${status}`) : undefined;
    if (fallback) return { reply: fallback };
    if (stored && this.isAbout(stored, head)) return { reply: this.renew(stored, head) };

    this.mayStore = true;
    // A handler whose client has gone may end early and call that the whole.
    if (request.method === 'HEAD' || this.isOver) return {};
    this.recorder = new Recorder(head, this.settings.maxBodyBytes, (body) => this.recorded(body));
    return { recorder: this.recorder };
  }

  /** The `Cache-Status` of a response that is passed on, if it goes out with this head. */
  cacheStatus(final: OriginHead): string {
    const { name } = this.settings;
    let outcome = '';
    if (this.mayStore) {
      const { refusal } = this.judge(final);
      const mayKeep = this.recorder !== undefined && !this.services.storage.isFailing;
      outcome = refusal ? `; detail=${refusal}` : mayKeep ? '; stored' : '';
    }
    return appendStatus((this.head ?? final).fields, `${name}; fwd=${this.miss.reason}${outcome}`);
  }

  /** Takes the head that went out, be it the handler's or that of the reply sent in its place. */
  settle(final: OriginHead): void {
    if (!this.mayStore || !this.head) return;
    const { request, stored, flight } = this.miss;
    const { status, fields } = this.head;
    // A renewed response may have gone out as a 304 or a part, without some of its fields.
    const whole = this.isRenewal && { status, fields: new Map([...fields, ...final.fields]) };
    const candidate = this.judge({ ...final, ...whole });
    this.mayStore = false;
    if (!candidate.refusal && (this.recorder || this.isRenewal)) {
      this.admitted = candidate;
      if (!fields.has('content-length')) flight?.limit(OPEN_ENDED_WAIT);
      this.storeIfWhole();
      return;
    }
    const isDisproved = stored?.isDisprovedBy(status, this.settings.clock.now());
    if (stored && isDisproved && !OF_THE_REQUEST.has(candidate.refusal)) {
      this.services.storage.remove(request, stored);
    }
    this.end(
      status >= 500 ? 'failed' : candidate.refusal === 'purged' ? 'abandoned' : 'unshareable',
    );
    this.recorder?.cancel();
  }

  /** The origin gave no response. Returns the stale one that may stand in for it, if any. */
  fail(error: unknown): Reply | undefined {
    const { method, url } = this.request;
    // The write may have been made all the same.
    if (!SAFE_METHODS.has(method)) this.services.storage.invalidate(url);
    const reply = this.fallBack('');
    this.end('failed');
    if (reply || this.isBackground) {
      this.report(error, this.miss.refresh ? 'refresh' : 'load');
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
    this.services.background.follow(work, { source: 'refresh', key: this.request.url });
  }

  /** Invalidates what an unsafe method changed. Returns whether its response may answer a `GET`. */
  private applyWrite(head: OriginHead): boolean {
    const { storage } = this.services;
    const { method, url } = this.request;
    // After a redirect the status is another request's. The write's own was a success.
    if (SAFE_METHODS.has(method) || (head.status >= 400 && !head.finalUrl)) return false;
    const isOvertaken = storage.purges.covers(this.since, url);
    for (const key of keysChangedBy(url, head)) storage.invalidate(key);
    this.since = storage.purges.position;
    // It must say that it is the resource's new state, and for how long (RFC 9110 §9.3.3).
    const isNewState = keyNamedBy('content-location', url, head.fields) === url;
    const isCandidate = method === 'POST' && head.status === 200 && isNewState && !isOvertaken;
    return isCandidate && this.variantOf(head).freshness.isStated;
  }

  private fallBack(originStatus: string): Reply | undefined {
    const { request, asked, reason, stored, refresh } = this.miss;
    const now = this.settings.clock.now();
    if (!stored || this.isPurged(stored)) return undefined;
    // A client that was made to wait for a refresh is no worse off for it.
    if (refresh !== 'foreground' && !stored.freshness.coversError(asked, now)) return undefined;
    this.end('failed');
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
      this.head = { status, statusText, fields, cookies, payload, removed: edits.removed };
      this.body = body;
      this.isRenewal = this.mayStore = true;
      variant = withBody(this.variantOf(this.head), body, this.settings);
    } else {
      this.services.storage.remove(request, stored);
      this.end('abandoned');
    }
    const handling = `fwd=${reason}; fwd-status=${confirmation.status}`;
    const reply = this.services.replies.forwarded(
      request,
      variant,
      handling,
      this.timing.receivedAt,
    );
    return cookies.length === 0 ? reply : withCookies(reply, cookies);
  }

  private variantOf(head: OriginHead): Variant {
    return admit(this.request, head, head, this.timing, this.settings).variant;
  }

  /** It is asked again whenever the head may have changed, and answers afresh only if it has. */
  private judge(final: OriginHead): Candidate {
    const fields = [...final.fields].filter(([name]) => name !== 'cache-status');
    const key = JSON.stringify([final.status, final.cookies, fields]);
    if (this.judged?.key !== key) {
      const candidate = admit(this.request, this.head ?? final, final, this.timing, this.settings);
      const refusal = candidate.refusal ?? this.obstacleTo(candidate.variant) ?? this.veto(final);
      this.judged = { key, candidate: { ...candidate, refusal } };
    }
    return this.judged.candidate;
  }

  /** What keeps a response that is storable in itself out of this cache, at this moment. */
  private obstacleTo(variant: Variant): Refusal | undefined {
    const now = this.settings.clock.now();
    if (this.miss.variants.some((good) => good.wouldBeHiddenBy(variant, now))) return 'error';
    if (this.isPurged(variant)) return 'purged';
    const length = parseCount(variant.response.fields.get('content-length')) ?? 0;
    const hasRoom = this.services.storage.hasRoom(this.request, variant.bytes + length);
    if (this.isTooLarge || !hasRoom) return 'too-large';
    return this.isOver ? 'aborted' : undefined;
  }

  private veto({ status, fields, cookies }: OriginHead): Refusal | undefined {
    const { shouldStore } = this.settings;
    if (!shouldStore) return undefined;
    try {
      const headers = new Headers([...fields].filter(([name]) => name !== 'cache-status'));
      for (const cookie of cookies) headers.append('set-cookie', cookie);
      const answer = shouldStore({ status, headers }, this.request.own, this.request.context);
      if (checkSynchronous(answer, 'shouldStore')) return undefined;
    } catch (error) {
      this.report(error, 'store');
    }
    return 'should-store';
  }

  private recorded(recording: Recording): void {
    if (typeof recording !== 'string') {
      this.body = recording;
      this.storeIfWhole();
    } else if (recording === 'too-large') {
      const { request, stored } = this.miss;
      if (stored && this.admitted) this.services.storage.remove(request, stored);
      this.isTooLarge = true;
      this.judged = undefined;
      this.end('unshareable');
    } else {
      this.end('abandoned');
    }
  }

  /** The final head and the end of the body may come in either order. */
  private storeIfWhole(): void {
    const { admitted, body, settings } = this;
    if (!admitted || !body || this.isOver) return;
    if (this.isPurged(admitted.variant)) {
      this.end('abandoned');
    } else if (holdsNonce(body, admitted.nonces)) {
      this.end('unshareable');
    } else {
      const variant = withBody(admitted.variant, body, settings);
      const { freshness } = variant;
      const isUsable = freshness.remaining(settings.clock.now()) + freshness.whileRevalidating > 0;
      this.isOver = true;
      this.services.storage.add(this.request, variant, (isStored) =>
        this.miss.flight?.land(isStored && isUsable ? 'stored' : 'unshareable'),
      );
    }
  }

  private isPurged({ tags }: Variant): boolean {
    return this.services.storage.purges.covers(this.since, this.request.url, tags);
  }

  private report(error: unknown, source: 'refresh' | 'load' | 'store'): void {
    this.services.background.report(error, { source, key: this.request.url });
  }

  private end(outcome: Outcome): void {
    if (this.isOver) return;
    this.isOver = true;
    this.miss.flight?.land(outcome);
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
