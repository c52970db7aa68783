import { type EditedHead, fitsFront } from './edits.js';
import type { Fields, Head, PayloadType } from './messages.js';
import type { CacheRequest } from './request.js';
import { codingsOf } from './rules/fields.js';
import { Freshness, type Timing } from './rules/freshness.js';
import { mayBeDocument } from './rules/nonces.js';
import { isSilentOn } from './rules/storability.js';
import { acceptsCodings, areDisjoint, isSelected, type Selector } from './rules/vary.js';
import type { Settings } from './settings.js';

/** What the objects around each field and each response take, roughly. */
const FIELD_OVERHEAD = 120;
const VARIANT_OVERHEAD = 1000;

/** The facts about a response that are stored. Everything else is worked out from them. */
export interface StoredResponse extends Head, EditedHead, Timing {
  readonly body: Uint8Array;
  readonly selectors: readonly Selector[];
  /** The `scope` of the request that it answered. */
  readonly scope: string;
  /** Lifetimes and tags that middleware in front gave it. They count, but are not replayed. */
  readonly frontPolicy: Fields;
  readonly payload: PayloadType | undefined;
}

/** One of the responses stored for a URL. It never changes; a renewal makes another. */
export class Variant {
  readonly response: StoredResponse;
  readonly freshness: Freshness;
  readonly tags: readonly string[];
  /** The request fields that it depends on. */
  readonly varies: readonly string[];
  /** Its size in memory, roughly. */
  readonly bytes: number;
  /** When it is no longer worth keeping, in milliseconds since 1970. */
  readonly keptUntil: number;
  /** The credentials that a request must not have. */
  private readonly excluded: readonly string[];
  /** The codings that a request must accept, where no selector sees to that. */
  private readonly codings: readonly string[];
  private readonly mayBeDocument: boolean;
  private readonly settings: Settings;

  constructor(response: StoredResponse, settings: Settings) {
    const { fields, frontPolicy, edits, selectors, scope, body, receivedAt } = response;
    const policy = new Map([...fields, ...frontPolicy]);
    const freshness = new Freshness({ ...response, fields: policy }, response, settings);
    const varies = selectors.map(([name]) => name);
    const grace = Math.max(freshness.whileRevalidating, freshness.ifError);
    const pairs = [...fields, ...frontPolicy, ...edits.premises, ...selectors];
    const tags = [fields, frontPolicy].map((source) => source.get(settings.tagHeader)).join();

    this.response = response;
    this.freshness = freshness;
    this.tags = tags.match(/[^\s,]+/g) ?? [];
    this.varies = varies;
    this.bytes = pairs.reduce(
      (sum, pair) => sum + pair.join('').length + FIELD_OVERHEAD,
      body.length + scope.length + VARIANT_OVERHEAD,
    );
    this.keptUntil =
      receivedAt + Math.max(0, freshness.remaining(receivedAt) + grace) + settings.keepStale;
    this.excluded = (['authorization', 'cookie'] as const).filter(
      (credential) => settings.shared && isSilentOn(credential, freshness, varies),
    );
    this.codings = varies.includes('accept-encoding') ? [] : codingsOf(fields);
    this.mayBeDocument = mayBeDocument(fields);
    this.settings = settings;
  }

  /** Whether it is a response to requests like this one, however old it is. */
  answers(request: CacheRequest): boolean {
    const { response, codings } = this;
    if (response.scope !== request.scope && response.scope !== request.baseScope) return false;
    for (const credential of this.excluded) {
      if (request.field(credential) !== undefined) return false;
    }
    if (codings.length > 0 && !acceptsCodings(request, codings)) return false;
    if (this.mayBeDocument && request.hasNonce()) return false;
    return (
      isSelected(request, response.selectors) && fitsFront(response, request.front, this.settings)
    );
  }

  /**
   * Whether a response with this status shows that the resource has changed. An error may be due
   * to one request alone, so it disproves no fresh page, and a stale one only by saying that it is
   * gone or, in a private cache, no longer this user's.
   */
  isDisprovedBy(status: number, now: number): boolean {
    if (status < 400 || this.response.status >= 400) return true;
    if (this.freshness.remaining(now) > 0) return false;
    return status === 404 || status === 410 || (!this.settings.shared && status < 500);
  }

  /** Whether `other` is an error that some requests would get in place of this good page. */
  wouldBeHiddenBy({ response: other }: Variant, now: number): boolean {
    if (this.keptUntil <= now || this.isDisprovedBy(other.status, now)) return false;
    const { scope, selectors } = this.response;
    const mayOverlap = other.scope === scope || other.scope === '';
    return mayOverlap && !areDisjoint(selectors, other.selectors);
  }
}
