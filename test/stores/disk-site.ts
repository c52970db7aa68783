import { join } from 'node:path';
import { FILE_NAME } from '../../src/stores/disk/file/identity.js';
import { type DiskStoreOptions, diskStore } from '../../src/stores/disk/index.js';
import { loadLmdb } from '../../src/stores/disk/lmdb.js';
import { digest, keyOf, ROW, seal, unseal } from '../../src/stores/disk/rows.js';
import { openTable, type Table } from '../../src/stores/disk/table.js';
import { encodeId } from '../../src/stores/ids.js';
import type { StoreId } from '../../src/stores/store.js';
import { TestCache, temporaryFolder } from './fixture.js';

/** Only the tests of waits should ever meet the timeout, however busy the machine is. */
const PATIENT = { timeout: '30s' } as const;

export function diskSite(defaults: Partial<DiskStoreOptions> = {}) {
  const path = temporaryFolder();
  const file = join(path, FILE_NAME);

  async function withTable<Result>(action: (table: Table) => Result): Promise<Result> {
    const table = openTable(loadLmdb(), file);
    return table.childTransaction(() => action(table)).finally(() => table.close());
  }

  function rewriteRow(id: StoreId, change: (row: Buffer) => Buffer): Promise<void> {
    const key = keyOf(ROW.record, digest('"test"'), digest(encodeId(id)));
    return withTable((table) => void table.putSync(key, change(table.getBinary(key) as Buffer)));
  }

  return {
    path,
    file,
    withTable,
    rewriteRow,
    open: (name = 'test', options: Partial<DiskStoreOptions> = {}) =>
      new TestCache(diskStore({ path, ...PATIENT, ...defaults, ...options }), name),
    rewrite: (id: StoreId, change: (bytes: Buffer) => Buffer) =>
      rewriteRow(id, (row) => seal(encodeId(id), change(unseal(row)?.payload as Buffer))),
  };
}
