export * from '../exports.js';
export type { RedisClient } from './driver.js';
export type { RedisStoreOptions } from './options.js';
export { redisStore } from './redis-store.js';
