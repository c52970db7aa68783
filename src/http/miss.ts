import type { Background } from './background.js';
import type { Replies } from './replies.js';
import type { CacheRequest } from './request.js';
import type { RequestDirectives } from './rules/request-directives.js';
import type { Settings } from './settings.js';
import type { Flight } from './single-flight.js';
import type { Variants } from './storage/response-store.js';
import type { Storage } from './storage/storage.js';
import type { Variant } from './variant.js';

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
