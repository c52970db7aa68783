export { type Codec, defaultCodec } from '../codec.js';
export {
  DamagedRecordError,
  NewerFormatError,
  StoreError,
  StoreFullError,
  StoreUnavailableError,
  UnstorableError,
} from '../errors.js';
export type {
  CommitResult,
  Deadlines,
  Lease,
  LeaseResult,
  Store,
  StoreChange,
  StoreConnection,
  StoreEntry,
  StoreId,
  StoreOwner,
  StoreRecord,
  StoreTouch,
} from '../store.js';
export type { RedisClient, RedisPool } from './driver.js';
export type { RedisStoreOptions } from './options.js';
export { redisStore } from './redis-store.js';
