import type { EvictionPolicy } from '../eviction/bound.js';
import type { Untyped } from '../support/untyped.js';
import type { Clock } from '../time/clock.js';
import type { Duration } from '../time/duration.js';

/** One URL's entry, while it is being changed. */
interface BackingEntry {
  /** The stored value, or `undefined`. */
  readonly value: unknown;
  /** Stores plain data for `ttl` milliseconds. */
  set(value: unknown, options: { ttl: number; tags: string[] }): void;
  /** Removes the entry. */
  delete(): void;
}

/** What an HTTP cache needs of the `cache` it is given. A named cache has all of it. */
export interface BackingCache {
  /** The value stored under a URL, or `undefined`. */
  get(key: string): unknown;
  /** Reads and changes a URL's entry as one change. */
  invoke(key: string, processor: (entry: BackingEntry) => void): unknown;
  /** Removes a URL. */
  delete(key: string): unknown;
  /** Removes the URLs stored with this tag. */
  deleteByTag(tag: string): unknown;
  /** Removes everything. */
  clear(): unknown;
}

/** Where a failure that no client sees came from. */
export interface HttpErrorContext {
  /**
   * `'refresh'` is a background refresh, `'load'` a failure that `stale-if-error` hid, `'store'` a
   * failure of the `cache` or of `shouldStore`, and `'waitUntil'` a throw from that option.
   */
  readonly source: 'refresh' | 'load' | 'store' | 'waitUntil';
  /** The URL concerned. */
  readonly key: string;
}

/**
 * The settings of an HTTP cache. With none, it is shared and obeys each response's own headers.
 * Its functions get the adapter's own request: Node's, Express's or Fastify's, the `Request` of
 * `fetch`, or Hono's `context.req` followed by the context.
 */
export interface HttpCacheOptions<AdapterRequest = Untyped> {
  /**
   * `'shared'` serves many users and keeps nothing personal. `'private'` is for the client of one
   * user: it also keeps private and authorised responses, and ignores `s-maxage`.
   * Default: `'shared'`.
   */
  mode?: 'shared' | 'private' | undefined;
  /**
   * The lifetime of responses that state none. A shared cache applies it only to requests without
   * `Cookie` or `Authorization`, unless the response is `public`. Default: a tenth of the time since
   * `Last-Modified`, up to a day.
   */
  ttl?: Duration | undefined;
  /**
   * A floor under the freshness that a request may ask for: no `max-age`, `min-fresh`, `no-cache` or
   * `no-store` gets past a fresh response younger than this. Default: `0`.
   */
  minRequestMaxAge?: Duration | undefined;
  /**
   * How long a response is kept after it may last be served, to be revalidated or to answer
   * `max-stale`. Default: `'1h'`.
   */
  keepStale?: Duration | undefined;
  /**
   * A response header such as `'CDN-Cache-Control'` (RFC 9213). Where a response has a valid one,
   * this cache obeys it in place of `Cache-Control` and `Expires`.
   */
  targetedHeader?: string | undefined;

  /**
   * Names the user or tenant whose private cache answers the request, or gives `undefined` for the
   * shared one. Purges and unsafe methods reach them all.
   */
  keyBy?: ((request: AdapterRequest, context: Untyped) => string | null | undefined) | undefined;
  /** Whether the request goes past the cache. An unsafe method still removes its URL. */
  bypass?: ((request: AdapterRequest, context: Untyped) => boolean) | undefined;
  /** Whether to keep a response that the cache would store. It cannot make it store another. */
  shouldStore?:
    | ((
        response: { readonly status: number; readonly headers: Headers },
        request: AdapterRequest,
        context: Untyped,
      ) => boolean)
    | undefined;
  /**
   * Query parameters that are left out of the key, such as `['utm_*', 'fbclid']`. The handler does
   * not see them on a request whose response may be stored.
   */
  ignoreQuery?: readonly (string | RegExp)[] | undefined;
  /**
   * Cookies that do not make a request personal, such as `['_ga*']`. The handler does not see them
   * on a request whose response may be stored.
   */
  ignoreCookies?: readonly (string | RegExp)[] | undefined;

  /**
   * A named cache to keep responses in, which may have a disk or Redis store and be shared by
   * processes. It needs a bound of its own. Default: memory, bounded by `maximumBytes`.
   */
  cache?: BackingCache | undefined;
  /** The most bytes to keep in memory. Excludes `cache`. Default: 64 MiB. */
  maximumBytes?: number | undefined;
  /** What to evict from memory, as for `createCache`. Excludes `cache`. */
  evictionPolicy?: EvictionPolicy | undefined;
  /** The largest body to store. Larger ones pass through unbuffered. Default: 2 MiB. */
  maxBodyBytes?: number | undefined;
  /** The most responses to keep for one URL under `Vary`. The oldest goes first. Default: 16. */
  maxVariants?: number | undefined;
  /**
   * How long requests wait for the response to an earlier one before they go to the handler
   * themselves. `0` makes none wait. Default: `'10s'`.
   */
  maxWait?: Duration | undefined;

  /**
   * The response header that lists tags for `purgeTag`, separated by commas or spaces.
   * Default: `'Cache-Tag'`.
   */
  tagHeader?: string | undefined;
  /** What this cache calls itself in `Cache-Status`. Default: `'cortado'`. */
  name?: string | undefined;
  /** Gets the failures that no client sees. Default: `console.error`, five times a minute at most. */
  onError?: ((error: unknown, context: HttpErrorContext) => unknown) | undefined;
  /** Is handed each piece of background work, for hosts that stop once they have responded. */
  waitUntil?: ((work: Promise<unknown>) => unknown) | undefined;
  /** The source of wall-clock time, in milliseconds since 1970. Default: `Date.now()`. */
  clock?: Clock | undefined;
}

/**
 * Removes stored responses. A response that is on its way from the handler at the time still
 * reaches its client, but is not stored.
 */
export interface HttpCacheControls {
  /** Removes every variant of an absolute URL, such as `'https://example.com/a?b=1'`. */
  purge(url: string | URL): Promise<void>;
  /** Removes every URL that has a response with this tag in its `Cache-Tag` header. */
  purgeTag(tag: string): Promise<void>;
  /** Removes everything, including whatever else the `cache` holds. */
  purgeAll(): Promise<void>;
}
