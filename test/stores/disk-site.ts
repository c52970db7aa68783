import { join } from 'node:path';
import { FILE_NAME, Folder } from '../../src/stores/disk/folder.js';
import { type DiskStoreOptions, diskStore } from '../../src/stores/disk/index.js';
import { loadLmdb, type Table } from '../../src/stores/disk/lmdb.js';
import { digest, keyOf, ROW, seal, unseal } from '../../src/stores/disk/rows.js';
import { encodeId } from '../../src/stores/ids.js';
import type { StoreId } from '../../src/stores/store.js';
import { TestCache, temporaryFolder } from './fixture.js';

export function diskSite(defaults: Partial<DiskStoreOptions> = {}) {
  const path = temporaryFolder();

  async function withTable<Result>(action: (table: Table) => Result): Promise<Result> {
    const folder = await Folder.acquire(loadLmdb(), path);
    return folder.write(() => action(folder.table)).finally(() => folder.release());
  }

  function rewriteRow(id: StoreId, change: (row: Buffer) => Buffer): Promise<void> {
    const key = keyOf(ROW.record, digest('"test"'), digest(encodeId(id)));
    return withTable((table) => void table.putSync(key, change(table.getBinary(key) as Buffer)));
  }

  return {
    path,
    file: join(path, FILE_NAME),
    withTable,
    rewriteRow,
    open: (name = 'test', options: Partial<DiskStoreOptions> = {}) =>
      new TestCache(diskStore({ path, ...defaults, ...options }), name),
    rewrite: (id: StoreId, change: (bytes: Buffer) => Buffer) =>
      rewriteRow(id, (row) => seal(encodeId(id), change(unseal(row)?.payload as Buffer))),
  };
}
