// What follows a script that has taken records out of Redis and answered with them.
import { decodeId } from '../ids.js';
import { keepUntilOf } from '../record-format.js';
import type { StoreRecord } from '../store.js';
import type { Keyspace } from './keyspace.js';
import { inBatches } from './limits.js';
import type { Partition } from './partition.js';
import { linesOf, tagLinesOf } from './tag-hints.js';

export interface Removal {
  /** Without this, or with a record that is past its time, the removal is an expiry. */
  readonly onDeleted?: (records: StoreRecord[]) => Promise<void>;
  readonly withValues: boolean;
  /** A tag whose index the script has seen to. */
  readonly encodedTag?: string;
}

/** Passes records on, and takes them out of their indexes. In `reply`, ids and bytes alternate. */
export async function settleRemoved(
  keyspace: Keyspace,
  partition: Partition,
  reply: readonly Buffer[],
  now: number,
  { onDeleted, withValues, encodedTag }: Removal,
): Promise<void> {
  const { owner, format } = keyspace;
  const removed = pairsOf(reply);
  for (const batch of inBatches(removed, ([, bytes]) => format.expandedLength(bytes))) {
    const deleted: StoreRecord[] = [];
    const expired: StoreRecord[] = [];
    for (const [encodedId, bytes] of batch) {
      const isExpired = !onDeleted || keepUntilOf(bytes) <= now;
      if (isExpired && !owner.wantsRemovals()) continue;
      const record = keyspace.decodeRemoved(decodeId(encodedId), bytes, withValues || isExpired);
      if (record) (isExpired ? expired : deleted).push(record);
    }
    if (deleted.length > 0) await onDeleted?.(deleted);
    if (expired.length > 0) await owner.onRemoval(expired, 'expired');
  }
  const otherTags = (bytes: Buffer) =>
    linesOf(tagLinesOf(bytes))
      .filter((tag) => tag !== encodedTag)
      .join('\n');
  await keyspace.pruner.unindex(
    partition,
    removed.map(([encodedId, bytes]) => [encodedId, otherTags(bytes)]),
  );
}

export function pairsOf(reply: readonly Buffer[]): [encodedId: string, bytes: Buffer][] {
  return Array.from({ length: reply.length / 2 }, (_, at) => [
    `${reply[2 * at]}`,
    reply[2 * at + 1],
  ]);
}
