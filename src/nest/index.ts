export { CacheResponse } from './cache-response.js';
export { InjectCache } from './injection.js';
export { CortadoInterceptor } from './interceptor.js';
export { CortadoModule, type CortadoModuleAsyncOptions } from './module.js';
export type { CacheResponseOptions } from './options.js';
