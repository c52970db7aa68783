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
        import('../../stores/disk/index.js').then(
          ({ diskStore }) => diskStore(options).open(name, owner) as WholeConnection,
        ),
      ),
  };
}

/** A cache silently does less without an optional member, so all are passed on. No URI can preload. */
type WholeConnection = Required<Omit<StoreConnection, 'preload'>>;

function whenConnected(pending: Promise<WholeConnection>): WholeConnection {
  let ready: WholeConnection | undefined;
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
    lease: async (...request) => (await pending).lease(...request),
    deleteByTag: async (...request) => (await pending).deleteByTag(...request),
    expire: async (...request) => (await pending).expire(...request),
    expireByTag: async (...request) => (await pending).expireByTag(...request),
    clear: async () => (await pending).clear(),
    sweep: async () => (await pending).sweep(),
    async *scan(...request) {
      yield* (await pending).scan(...request);
    },
    markHot: (ids) => settled.then(() => ready?.markHot(ids)),
    close: () => settled.then(() => ready?.close()),
  };
}
