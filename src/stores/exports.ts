// What both `cortado/disk` and `cortado/redis` export.
export { type Codec, defaultCodec } from './codec.js';
export {
  DamagedRecordError,
  NewerFormatError,
  StoreError,
  StoreFullError,
  StoreUnavailableError,
  UnstorableError,
} from './errors.js';
export type * from './store.js';
