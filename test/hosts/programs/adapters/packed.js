// The packed package, for tests that run their host in their own process.
export { createCache } from 'cortado';
export * from 'cortado/adapters';
export { diskStore } from 'cortado/disk';
export { drizzleCache } from 'cortado/drizzle';
export { createCacheManager } from 'cortado/manager';
export { redisStore } from 'cortado/redis';
export { ManualClock } from 'cortado/testing';
