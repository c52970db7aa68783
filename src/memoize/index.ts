export type {
  CacheableOptions,
  CacheEvictOptions,
  CachePutOptions,
  CacheSource,
} from './decorator-options.js';
export { cacheable, cacheEvict, cachePut } from './decorators.js';
export { byContents } from './fingerprint.js';
export type { FunctionCache } from './function-cache.js';
export { memoize } from './memoize.js';
export type {
  Memoized,
  MemoizedInto,
  MemoizeIntoOptions,
  MemoizeOptions,
} from './memoize-options.js';
export type { CachingDecorator } from './method-decorator.js';
export { cacheOf } from './private-caches.js';
