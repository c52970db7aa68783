// Removal of many records at once. Each step is atomic and announces itself, so a node that dies
// half-way leaves no copy in another's memory of a record that it had deleted.
import { decodeId } from '../ids.js';
import { encodeTag } from '../record-format.js';
import type { StoreRecord } from '../store.js';
import { BATCH_SIZE, Batcher } from './batcher.js';
import type { Keyspace } from './keyspace.js';
import { BEGIN_CLEAR, CLEAR, DELETE_TAGGED, END_CLEAR, SWEEP } from './scripts.js';

export async function deleteByTag(
  keyspace: Keyspace,
  tag: string,
  onDeleted: (records: readonly StoreRecord[]) => void,
): Promise<void> {
  const { coherence, owner } = keyspace;
  await keyspace.enter();
  let newer: Buffer | undefined;
  await keyspace.inEachPartition(async (partition) => {
    for (let skip = 0, seen = BATCH_SIZE; seen === BATCH_SIZE; ) {
      const args = [...coherence.envelope(partition), encodeTag(tag), `${skip}`, `${BATCH_SIZE}`];
      const [count, left, deleted] = await partition.run<[number, Buffer[], Buffer[]]>(
        DELETE_TAGGED,
        args,
      );
      seen = Number(count);
      skip += left.length;
      newer ??= left[0];
      const now = owner.now();
      const records = keyspace.decodeAllRemoved(deleted);
      const live = records.filter(({ keepUntil }) => keepUntil > now);
      if (live.length > 0) onDeleted(live);
      reportExpired(
        keyspace,
        records.filter(({ keepUntil }) => keepUntil <= now),
      );
    }
  });
  if (newer) throw keyspace.format.newer(decodeId(newer.toString()));
}

export async function clear(keyspace: Keyspace, found: AsyncIterable<string[]>): Promise<void> {
  const { coherence, partitions } = keyspace;
  await keyspace.enter();
  await keyspace.inEachPartition((partition) => partition.run(BEGIN_CLEAR, []));
  let newer: Buffer | undefined;
  const deletions = new Batcher(keyspace, async (partition, batch) => {
    const args = [...coherence.envelope(partition), ...batch.map(({ encodedId }) => encodedId)];
    const left = await partition.run<Buffer[]>(CLEAR, args);
    newer ??= left[0];
  });
  for await (const page of found) await deletions.add(page.map((encodedId) => ({ encodedId })));
  await partitions[0].run(END_CLEAR, coherence.envelope(partitions[0]));
  if (newer) throw keyspace.format.newer(decodeId(newer.toString()));
}

/** Redis expires keys in silence. Watched records outlive their time so that this can take them. */
export async function sweep(keyspace: Keyspace): Promise<void> {
  await keyspace.inEachPartition(async (partition) => {
    for (let seen = BATCH_SIZE; seen === BATCH_SIZE && !keyspace.isClosed; ) {
      const args = [`${keyspace.owner.now()}`, `${BATCH_SIZE}`];
      const [count, expired] = await partition.run<[number, Buffer[]]>(SWEEP, args);
      seen = Number(count);
      reportExpired(keyspace, keyspace.decodeAllRemoved(expired));
    }
  });
}

function reportExpired({ owner }: Keyspace, records: readonly StoreRecord[]): void {
  if (records.length > 0 && owner.wantsRemovals()) owner.onRemoval(records, 'expired');
}
