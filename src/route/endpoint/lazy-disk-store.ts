import type { DiskStoreOptions } from '../../stores/disk/options.js';
import type { Store, StoreConnection } from '../../stores/store.js';

/**
 * A disk store whose code is imported when a cache opens it, so that routes load on hosts without
 * a file system. Calls wait for the import. If it fails, as without `lmdb`, they fail with its error.
 */
export function lazyDiskStore(options: DiskStoreOptions): Store {
  return {
    isShared: false,
    isPersistent: options.persistent !== false,
    open: (name, owner) =>
      whenConnected(
        import('../../stores/disk/index.js').then(({ diskStore }) =>
          diskStore(options).open(name, owner),
        ),
      ),
  };
}

function whenConnected(pending: Promise<StoreConnection>): StoreConnection {
  let ready: StoreConnection | undefined;
  const settled = pending.then(
    (connection) => {
      ready = connection;
    },
    // Each call that needs the store reports this.
    () => {},
  );
  return {
    isCoherent: () => ready?.isCoherent() ?? false,
    isAvailable: () => ready?.isAvailable() ?? true,
    // This cannot wait, and `commit` makes the same check.
    check: (id, entry) => ready?.check(id, entry),
    read: async (ids) => (await pending).read(ids),
    commit: (changes) =>
      pending.then(
        (connection) => connection.commit(changes),
        (error) => changes.map(() => ({ status: 'failed', error })),
      ),
    touch: async (touches) => (await pending).touch(touches),
    lease: async (id, seen, tags) => (await pending).lease(id, seen, tags),
    deleteByTag: async (tag, onDeleted) => (await pending).deleteByTag(tag, onDeleted),
    clear: async () => (await pending).clear(),
    sweep: async () => (await pending).sweep(),
    async *scan(tag) {
      yield* (await pending).scan(tag);
    },
    markHot: (ids) => settled.then(() => ready?.markHot?.(ids)),
    close: () => settled.then(() => ready?.close()),
  };
}
