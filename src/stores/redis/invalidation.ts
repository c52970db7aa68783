// Deleting by tag, and expiring by tag or by id.
import { Buffer } from 'node:buffer';
import { encodeId } from '../ids.js';
import { encodeTag, uniqueToken } from '../record-format.js';
import type { StoreId, StoreRecord } from '../store.js';
import { flag, type Keyspace } from './keyspace.js';
import { DUE, ERA, INDEX, LEASE, RECORD } from './layout.js';
import { inBatches, lengthOf } from './limits.js';
import type { Partition } from './partition.js';
import { idOf } from './pruner.js';
import { pairsOf, settleRemoved } from './removed.js';
import { scanIndex } from './scans.js';
import { BEGIN_TAG, DELETE_TAGGED, EXPIRE } from './scripts/bulk.js';

export async function deleteByTag(
  keyspace: Keyspace,
  tag: string,
  onDeleted: (records: readonly StoreRecord[]) => unknown,
  withValues: boolean,
): Promise<void> {
  const encodedTag = encodeTag(tag);
  // The partitions work side by side, and take turns with the caller.
  let turn: Promise<unknown> = Promise.resolve();
  const inTurn = async (records: StoreRecord[]) => {
    turn = turn.then(() => onDeleted(records));
    await turn;
  };
  const removal = { onDeleted: inTurn, withValues, encodedTag };
  let newer: Error | undefined;
  await forEachTagged(keyspace, encodedTag, async (partition, batch) => {
    const { root } = partition;
    for (let ids = batch; ids.length > 0; ) {
      const keys = [root + INDEX + encodedTag, root + DUE, ...keysOf(partition, ids)];
      // No later than the script's own reading, so what has expired by this came with its value.
      const now = keyspace.owner.now();
      const [done, left, deleted] = await keyspace.change<[number, Buffer[], Buffer[]]>(
        partition,
        DELETE_TAGGED,
        keys,
        [encodedTag, `${ids.length}`, flag(withValues)],
      );
      ids = ids.slice(Number(done));
      newer ??= keyspace.newer(left);
      await settleRemoved(keyspace, partition, deleted, now, removal);
    }
  });
  if (newer) throw newer;
}

export async function expire(keyspace: Keyspace, id: StoreId, grace: number): Promise<boolean> {
  await keyspace.enter();
  const encodedId = encodeId(id);
  const partition = keyspace.partitionOf(encodedId);
  const { fresh, newer } = await expireBatch(keyspace, partition, [encodedId], '', grace);
  if (newer) throw newer;
  return fresh > 0;
}

export async function expireByTag(keyspace: Keyspace, tag: string, grace: number): Promise<number> {
  const encodedTag = encodeTag(tag);
  let fresh = 0;
  let newer: Error | undefined;
  await forEachTagged(keyspace, encodedTag, async (partition, ids) => {
    const outcome = await expireBatch(keyspace, partition, ids, encodedTag, grace);
    fresh += outcome.fresh;
    newer ??= outcome.newer;
  });
  if (newer) throw newer;
  return fresh;
}

/** Gives `work` every id that had a record or a lease with the tag when this was called. */
async function forEachTagged(
  keyspace: Keyspace,
  encodedTag: string,
  work: (partition: Partition, encodedIds: string[]) => Promise<void>,
): Promise<void> {
  await keyspace.enter();
  await keyspace.inEachPartition(async (partition) => {
    const { root } = partition;
    const take = async (ids: string[]) => {
      for (const batch of inBatches(ids, lengthOf)) await work(partition, batch);
    };
    const [isWhole, members] = await keyspace.change<[number, Buffer[]]>(
      partition,
      BEGIN_TAG,
      [root + INDEX + encodedTag, root + ERA],
      [encodedTag],
    );
    if (Number(isWhole)) return take([...new Set(members.map(idOf))]);
    // Leases come first, since one may become a record behind the cursor.
    for (const kind of ['l', 'r'] as const) {
      for await (const ids of scanIndex(partition, encodedTag, kind)) await take(ids);
    }
  });
}

async function expireBatch(
  keyspace: Keyspace,
  partition: Partition,
  encodedIds: readonly string[],
  encodedTag: string,
  grace: number,
) {
  const { owner } = keyspace;
  const now = owner.now();
  const keepUntil = Buffer.alloc(8);
  keepUntil.writeDoubleBE(now + grace);
  const lifetime = keyspace.lifetime(now + grace, now, owner.wantsRemovals());
  const keys = [partition.root + DUE, ...keysOf(partition, encodedIds)];
  if (encodedTag !== '') keys.push(partition.root + INDEX + encodedTag);
  const [fresh, left, cut] = await keyspace.change<[number, Buffer[], Buffer[]]>(
    partition,
    EXPIRE,
    keys,
    [encodedTag, keepUntil, lifetime, ...encodedIds.map(uniqueToken)],
  );
  await keyspace.pruner.rescore(
    partition,
    pairsOf(cut).map(([encodedId, tags]) => [encodedId, `${tags}`]),
  );
  return { fresh: Number(fresh), newer: keyspace.newer(left) };
}

function keysOf({ root }: Partition, encodedIds: readonly string[]): string[] {
  return encodedIds.flatMap((id) => [root + RECORD + id, root + LEASE + id]);
}
