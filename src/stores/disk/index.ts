export { MissingPeerError } from '../errors.js';
export * from '../exports.js';
export { diskStore } from './disk-store.js';
export type { DiskStoreOptions } from './options.js';
