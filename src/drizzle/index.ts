export { type DrizzleCache, type DrizzleCacheOptions, drizzleCache } from './drizzle-cache.js';
