import type { Keyspace } from './keyspace.js';
import { ALL_LEASES, DUE, INDEX, LEASE, RECORD } from './layout.js';
import { BATCH_SIZE, inBatches, lengthOf } from './limits.js';
import type { Partition } from './partition.js';
import { idOf } from './pruner.js';
import { scanKeys } from './scans.js';
import { CLEAR, END_CLEAR, REVOKE_LEASES } from './scripts/bulk.js';

export async function clear(keyspace: Keyspace): Promise<void> {
  await keyspace.enter();
  await keyspace.inEachPartition((partition) => revokeLeases(keyspace, partition));
  let newer: Error | undefined;
  let hasIndexes = false;
  for await (const { partition, ids, indexes } of scanKeys(keyspace)) {
    hasIndexes ||= indexes.some((index) => index !== INDEX + ALL_LEASES);
    for (const batch of inBatches(ids, lengthOf)) {
      for (let keys = batch.map((id) => partition.root + RECORD + id); keys.length > 0; ) {
        const args = [`${keys.length}`];
        const [done, left] = await keyspace.change<[number, Buffer[]]>(
          partition,
          CLEAR,
          keys,
          args,
        );
        keys = keys.slice(Number(done));
        newer ??= keyspace.newer(left);
      }
    }
  }
  await keyspace.change(keyspace.partitions[0], END_CLEAR, [], []);
  // The indexes are pruned rather than deleted, which would void what has been written meanwhile.
  if (hasIndexes) {
    for await (const { partition, indexes } of scanKeys(keyspace)) {
      await keyspace.pruner.pruneWhole(partition, indexes);
    }
  }
  if (newer) throw newer;
}

async function revokeLeases(keyspace: Keyspace, partition: Partition): Promise<void> {
  const { root } = partition;
  const revoke = async (ids: readonly string[]) => {
    const keys = [root + INDEX + ALL_LEASES, root + DUE, ...ids.map((id) => root + LEASE + id)];
    const [members] = await keyspace.change<[Buffer[]]>(partition, REVOKE_LEASES, keys, ids);
    return members.map(idOf);
  };
  // A short list is the last: what comes after it was granted since the clear began.
  for (let ids = await revoke([]); ids.length > 0; ) {
    const next = await revoke(ids);
    ids = ids.length < BATCH_SIZE ? [] : next;
  }
}
