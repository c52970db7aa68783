// Reads go from connection.ts through reader.ts straight to the mapped file. A write goes through
// updater.ts and write-queue.ts, which groups commits, to thread/. That runs transaction/, which is
// all that happens under LMDB's lock, so the application's code never holds up another process.
// file/ checks that the file is whole, and still the one that was opened.
import type { Store } from '../store.js';
import { DiskConnection } from './connection.js';
import { loadLmdb } from './lmdb.js';
import { type DiskStoreOptions, readOptions } from './options.js';

/**
 * A store in a folder, for entries that do not fit in memory or should outlast the process.
 * A write that has resolved is on the disk. Needs the `lmdb` package.
 *
 * @example
 * const store = diskStore({ path: '.cache/pages', maximumBytes: 2 ** 30 });
 * manager.createCache('pages', { maximumSize: 1_000, store });
 */
export function diskStore(options: DiskStoreOptions): Store {
  const settings = readOptions(options);
  const lmdb = loadLmdb();
  return {
    isShared: false,
    isPersistent: settings.persistent,
    open: (name, owner) => new DiskConnection(name, owner, settings, lmdb),
  };
}
