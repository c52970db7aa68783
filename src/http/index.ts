export type {
  HttpCacheControls,
  HttpCacheOptions,
  HttpErrorContext,
} from './options.js';
export { type CachedFetch, cachedFetch } from './web/cached-fetch.js';
export { type HonoCache, honoCache } from './web/hono-cache.js';
