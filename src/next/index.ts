export { createCacheHandler } from './cache-handler.js';
export type { NextCacheHandler, NextIncrementalCacheHandler } from './contracts.js';
export { createIncrementalCacheHandler } from './incremental-handler.js';
export type { NextCacheOptions } from './options.js';
