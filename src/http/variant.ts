import type { CacheRequest, Head } from './messages.js';
import { Freshness, type Timing } from './rules/freshness.js';
import { isSilentOn } from './rules/storability.js';
import { isSelected, type Selector } from './rules/vary.js';
import type { Settings } from './settings.js';

/** What the objects around each field and each response take, roughly. */
const FIELD_OVERHEAD = 120;
const VARIANT_OVERHEAD = 1000;

/** The facts about a response that are stored. Everything else is worked out from them. */
export interface StoredResponse extends Head, Timing {
  readonly body: Uint8Array;
  readonly selectors: readonly Selector[];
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

  constructor(response: StoredResponse, settings: Settings) {
    const { fields, selectors, body, receivedAt } = response;
    const freshness = new Freshness(response, response, settings);
    const varies = selectors.map(([name]) => name);
    const grace = Math.max(freshness.whileRevalidating, freshness.ifError);
    const texts = [...fields, ...selectors].map((pair) => pair.join('').length + FIELD_OVERHEAD);

    this.response = response;
    this.freshness = freshness;
    this.tags = fields.get(settings.tagHeader)?.match(/[^\s,]+/g) ?? [];
    this.varies = varies;
    this.bytes = texts.reduce((sum, size) => sum + size, body.length + VARIANT_OVERHEAD);
    this.keptUntil =
      receivedAt + Math.max(0, freshness.remaining(receivedAt) + grace) + settings.keepStale;
    this.excluded = (['authorization', 'cookie'] as const).filter(
      (credential) => settings.shared && isSilentOn(credential, freshness, varies),
    );
  }

  /** Whether it is a response to requests like this one, however old it is. */
  answers(request: CacheRequest): boolean {
    for (const credential of this.excluded) {
      if (request.field(credential) !== undefined) return false;
    }
    return isSelected(request, this.response.selectors);
  }
}
