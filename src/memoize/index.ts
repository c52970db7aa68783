export type {
  CacheableOptions,
  CacheEvictOptions,
  CachePutOptions,
  CacheSource,
} from './decorator-options.js';
export { cacheable, cacheEvict, cachePut } from './decorators.js';
export { byContents } from './fingerprint.js';
export { type Memoized, type MemoizeOptions, memoize } from './memoize.js';
export type { CachingDecorator } from './method-decorator.js';
