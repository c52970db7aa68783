import { checkSynchronous } from '../support/checks.js';
import { admit, type Candidate, withBody } from './admission.js';
import type { OriginHead } from './messages.js';
import type { Miss, Services } from './miss.js';
import { Recorder, type Recording } from './recorder.js';
import { parseCount } from './rules/fields.js';
import type { Timing } from './rules/freshness.js';
import { holdsNonce } from './rules/nonces.js';
import type { Refusal } from './rules/storability.js';
import type { Settings } from './settings.js';
import type { Outcome } from './single-flight.js';
import type { Variant } from './variant.js';

/** These are about one request, and say nothing of the response that is stored. */
const OF_THE_REQUEST = new Set<Refusal | undefined>([
  'authorization',
  'cookie',
  'purged',
  'aborted',
]);

/** A body of unknown length may never end, so other requests wait only this long for it. */
const OPEN_ENDED_WAIT = 1000;

/**
 * One response's way into storage. It is stored once its final head is admitted and its body is
 * whole. However that ends, the requests that wait for it are told once.
 */
export class CacheFill {
  private readonly services: Services;
  private readonly miss: Miss;
  private readonly settings: Settings;
  private readonly requestedAt: number;
  private receivedAt: number | undefined;
  private since: number;
  /** The handler's head, until it is settled. A renewal's is the stored one, brought up to date. */
  private head: OriginHead | undefined;
  private isRenewal = false;
  private judged: { readonly key: string; readonly candidate: Candidate } | undefined;
  private admitted: Candidate | undefined;
  private recorder: Recorder | undefined;
  private body: Uint8Array | undefined;
  private isTooLarge = false;
  private isOver = false;

  constructor(services: Services, miss: Miss, settings: Settings) {
    this.services = services;
    this.miss = miss;
    this.settings = settings;
    this.requestedAt = settings.clock.now();
    this.since = miss.since;
  }

  /** Takes a response whose body is yet to come. Returns what to copy that to, if it is wanted. */
  record(head: OriginHead): Recorder | undefined {
    this.head = head;
    this.receivedAt = this.settings.clock.now();
    // A handler whose client has gone may end early and call that the whole.
    if (this.miss.request.method === 'HEAD' || this.isOver) return undefined;
    this.recorder = new Recorder(head, this.settings.maxBodyBytes, (body) => this.recorded(body));
    return this.recorder;
  }

  /** Takes a stored body under the head that a 304 has renewed, and returns the two as one. */
  renew(head: OriginHead, body: Uint8Array): Variant {
    this.head = head;
    this.receivedAt = this.settings.clock.now();
    this.body = body;
    this.isRenewal = true;
    return withBody(this.variantOf(head), body, this.settings);
  }

  /** The end of `Cache-Status`, if the response goes out with this head. */
  outlook(final: OriginHead): string {
    if (!this.head) return '';
    const { refusal } = this.judge(final);
    if (refusal) return `; detail=${refusal}`;
    return this.recorder && !this.services.storage.isFailing ? '; stored' : '';
  }

  settle(final: OriginHead): void {
    if (!this.head) return;
    const { request, stored, flight } = this.miss;
    const { status, fields } = this.head;
    // A renewed response may have gone out as a 304 or a part, without some of its fields.
    const whole = this.isRenewal && { status, fields: new Map([...fields, ...final.fields]) };
    const candidate = this.judge({ ...final, ...whole });
    this.head = undefined;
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

  abandon(): void {
    this.recorder?.cancel();
    this.end('abandoned');
  }

  /** Nothing is stored after this. */
  end(outcome: Outcome): void {
    if (this.isOver) return;
    this.isOver = true;
    this.miss.flight?.land(outcome);
  }

  /** A write's own invalidations do not count against its response. */
  overlookPurges(): void {
    this.since = this.services.storage.purges.position;
  }

  variantOf(head: OriginHead): Variant {
    return admit(this.miss.request, head, head, this.timing(), this.settings).variant;
  }

  private timing(): Timing {
    const { requestedAt, receivedAt = this.settings.clock.now() } = this;
    return { requestedAt, receivedAt };
  }

  /** It is asked again whenever the head may have changed, and answers afresh only if it has. */
  private judge(final: OriginHead): Candidate {
    const fields = [...final.fields].filter(([name]) => name !== 'cache-status');
    const key = JSON.stringify([final.status, final.cookies, fields]);
    if (this.judged?.key !== key) {
      const candidate = admit(
        this.miss.request,
        this.head ?? final,
        final,
        this.timing(),
        this.settings,
      );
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
    const hasRoom = this.services.storage.hasRoom(this.miss.request, variant.bytes + length);
    if (this.isTooLarge || !hasRoom) return 'too-large';
    return this.isOver ? 'aborted' : undefined;
  }

  private veto({ status, fields, cookies }: OriginHead): Refusal | undefined {
    const { shouldStore } = this.settings;
    if (!shouldStore) return undefined;
    try {
      const headers = new Headers([...fields].filter(([name]) => name !== 'cache-status'));
      for (const cookie of cookies) headers.append('set-cookie', cookie);
      const answer = shouldStore(
        { status, headers },
        this.miss.request.own,
        this.miss.request.context,
      );
      if (checkSynchronous(answer, 'shouldStore')) return undefined;
    } catch (error) {
      this.services.background.report(error, { source: 'store', key: this.miss.request.url });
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
      this.services.storage.add(this.miss.request, variant, (isStored) =>
        this.miss.flight?.land(isStored && isUsable ? 'stored' : 'unshareable'),
      );
    }
  }

  isPurged({ tags }: Variant): boolean {
    return this.services.storage.purges.covers(this.since, this.miss.request.url, tags);
  }
}
