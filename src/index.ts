export type { Cache, LoadingCache } from './cache/cache.js';
export { createCache } from './cache/create-cache.js';
export { dumpEntries } from './cache/dump.js';
export type { DumpedEntry } from './cache/dump-format.js';
export { restoreEntries } from './cache/dump-restore.js';
export { estimateBytes } from './cache/estimate-bytes.js';
export { createInterner, type Interner, type InternerOptions } from './cache/interner.js';
export type {
  BulkLoadContext,
  BulkLoader,
  CacheOptions,
  ErrorContext,
  EvictionCause,
  LoadContext,
  LoadedEntry,
  Loader,
  LoadOptions,
  ReadOptions,
  RemovalCause,
  ResultOptions,
  WriteOptions,
} from './cache/options.js';
export type {
  CacheEntry,
  CachePolicy,
  EvictionView,
  ExpirationView,
  RefreshView,
} from './cache/policy.js';
export { parseSpec, type SpecOptions } from './cache/spec.js';
export type { CacheStats } from './cache/stats.js';
export { MAXIMUM_ENTRIES } from './entries/entry-table.js';
export type { EvictionPolicy } from './eviction/bound.js';
export type { ExpiryHooks } from './expiry/expiry-hooks.js';
export type { SizingAdvice, SizingEstimate } from './sizing/advice.js';
export {
  CacheClosedError,
  CapacityError,
  CortadoError,
  LoadCycleError,
  LoadTimeoutError,
} from './support/errors.js';
export type { Clock } from './time/clock.js';
export { coarseClock } from './time/coarse-clock.js';
export type { Duration } from './time/duration.js';
