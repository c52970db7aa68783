// As much of Next.js's two contracts as the handlers use, so that their types need no Next.js.

/** What `revalidateTag` passes on. Without it, the tags expire at once. */
export interface Durations {
  /** The seconds for which what has the tags may still be served as stale. */
  expire?: number | undefined;
}

/** The result of a `"use cache"` function. Durations are in seconds. */
export interface UseCacheEntry {
  value: ReadableStream<Uint8Array>;
  tags: string[];
  stale: number;
  /** When the function was called, in milliseconds since 1970. */
  timestamp: number;
  expire: number;
  revalidate: number;
}

/** What a module in Next.js's `cacheHandlers` exports. Only Next.js calls it. */
export interface NextCacheHandler {
  /** The entry, or `undefined` if the caller is to compute it. */
  get(key: string, softTags: string[]): Promise<UseCacheEntry | undefined>;
  /** Stores the entry, if its stream ends without an error. */
  set(key: string, pendingEntry: Promise<UseCacheEntry>): Promise<void>;
  /** Catches up with the other instances' revalidations. */
  refreshTags(): Promise<void>;
  /** Always `Infinity`, which says that `get` checks the soft tags. */
  getExpiration(tags: string[]): Promise<number>;
  /** Revalidates the tags on every instance. */
  updateTags(tags: string[], durations?: Durations): Promise<void>;
}

/** A page, a route's response, a fetch's or an image. */
export interface IncrementalValue {
  kind: string;
  headers?: Record<string, unknown> | undefined;
  revalidate?: number | undefined;
  pageData?: unknown;
  postponed?: string | undefined;
  rscData?: Uint8Array | undefined;
}

/** A page's lifetimes in seconds. */
export interface CacheControl {
  revalidate: number | false;
  expire?: number | undefined;
}

export interface IncrementalEntry {
  /** `null` is a page that was not found. */
  value: IncrementalValue | null;
  lastModified: number;
  cacheControl?: CacheControl | undefined;
}

export interface HandlerContext {
  fs?: unknown;
  serverDistDir?: string | undefined;
  _requestHeaders?: Record<string, unknown> | undefined;
}

export interface GetContext {
  kind?: string | undefined;
  revalidate?: number | false | undefined;
  tags?: string[] | undefined;
  softTags?: string[] | undefined;
  isFallback?: boolean | undefined;
  isRoutePPREnabled?: boolean | undefined;
}

export interface SetContext {
  tags?: string[] | undefined;
  cacheControl?: CacheControl | undefined;
  isFallback?: boolean | undefined;
  isRoutePPREnabled?: boolean | undefined;
}

/** What the module in Next.js's `cacheHandler` exports. Next.js makes an instance per request. */
export type NextIncrementalCacheHandler = new (
  context?: HandlerContext,
) => {
  get(key: string, context?: GetContext): Promise<IncrementalEntry | null>;
  set(key: string, value: IncrementalValue | null, context?: SetContext): Promise<void>;
  revalidateTag(tags: string | string[], durations?: Durations): Promise<void>;
  resetRequestCache(): void;
};
