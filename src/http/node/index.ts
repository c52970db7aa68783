export type {
  HttpCacheControls,
  HttpCacheOptions,
  HttpErrorContext,
} from '../options.js';
export { type CacheMiddleware, cacheMiddleware } from './cache-middleware.js';
export { fastifyCache } from './fastify-cache.js';
