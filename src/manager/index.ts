export type { Store } from '../stores/store.js';
export { CacheClosedError } from '../support/errors.js';
export type {
  CacheListing,
  CacheManager,
  CacheManagerOptions,
  NamedCacheOptions,
} from './cache-manager.js';
export type { CacheWriter, ManagedCacheOptions, TypeCheck } from './definitions/options.js';
export type {
  CacheDefinition,
  ConfigInput,
  Lifetimes,
  ListenerDefinition,
  ListenerRegistration,
  ManagerConfig,
} from './definitions/types.js';
export {
  CacheExistsError,
  CacheListenerError,
  CacheWriterError,
  EventOverflowError,
  ManagerClosedError,
  UnknownNameError,
} from './errors.js';
export type {
  CacheEvent,
  CacheEventHandler,
  CacheEventSource,
  CacheEventType,
  CacheListener,
  EventOptions,
  EventStreamOptions,
} from './events/listener.js';
export type {
  EntryProcessor,
  LoadAllOptions,
  ManagedCache,
  MutableEntry,
} from './managed-cache.js';
export { createCacheManager, getCacheManager } from './manager.js';
export type { ManagedCacheStats } from './statistics.js';
export type { StoreStatus } from './tiered/status.js';
