export { CacheResponse } from './cache-response.js';
export { InjectCache, InjectCacheManager } from './injection.js';
export { CortadoInterceptor } from './interceptor.js';
export { CortadoModule, type CortadoModuleAsyncOptions } from './module.js';
export type { CacheResponseOptions } from './options.js';
