export { MissingPeerError } from '../../support/errors.js';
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
  LeaseOptions,
  LeaseResult,
  ListOptions,
  Store,
  StoreChange,
  StoreConnection,
  StoreEntry,
  StoreId,
  StoreOwner,
  StoreRecord,
  StoreTouch,
} from '../store.js';
export { diskStore } from './disk-store.js';
export type { DiskStoreOptions } from './options.js';
