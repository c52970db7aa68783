export { UnknownNameError } from '../manager/errors.js';
export {
  type CacheEndpoint,
  type CacheEndpointOptions,
  cacheEndpoint,
} from './endpoint/cache-endpoint.js';
export {
  CACHE_ELEMENT_WAS_FOUND,
  CACHE_KEY,
  CACHE_OPERATION,
  CACHE_OPERATION_ADD,
  CACHE_OPERATION_CHECK,
  CACHE_OPERATION_DELETE,
  CACHE_OPERATION_DELETEALL,
  CACHE_OPERATION_GET,
  CACHE_OPERATION_UPDATE,
  type CacheOperation,
} from './endpoint/headers.js';
export type { ManagerRegistry } from './endpoint/managers.js';
export { InvalidBodyError, InvalidHeaderError } from './errors.js';
export { type AsyncStep, createExchange, type Exchange, pipeline, type Step } from './exchange.js';
export { cachePolicy, type RouteCachePolicy } from './policy/cache-policy.js';
export type { CachePolicyOptions, WrapOptions } from './policy/options.js';
export { type ReplacerKey, replaceBody, replaceToken } from './replacers.js';
