// Deleting by tag, and expiring by tag or by id.
import { Buffer } from 'node:buffer';
import { encodeId } from '../ids.js';
import { encodeTag, uniqueToken } from '../record-format.js';
import type { StoreId, StoreRecord } from '../store.js';
import { Batcher } from './batcher.js';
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

interface Expiry {
  readonly encodedId: string;
  readonly grace: number;
  /** Whether it was fresh, or that it was left alone. */
  outcome: boolean | 'newer';
}

/** Expires records by id. */
export class Expirer {
  readonly #keyspace: Keyspace;
  readonly #expiries: Batcher<Expiry>;

  constructor(keyspace: Keyspace) {
    this.#keyspace = keyspace;
    this.#expiries = new Batcher(keyspace, (partition, batch) => this.#send(partition, batch));
  }

  async expire(id: StoreId, grace: number): Promise<boolean> {
    await this.#keyspace.enter();
    const expiry: Expiry = { encodedId: encodeId(id), grace, outcome: false };
    await this.#expiries.add([expiry]);
    if (expiry.outcome === 'newer') throw this.#keyspace.format.newer(id);
    return expiry.outcome;
  }

  async #send(partition: Partition, batch: readonly Expiry[]): Promise<void> {
    for (const grace of new Set(batch.map((each) => each.grace))) {
      for (const rest = batch.filter((each) => each.grace === grace); rest.length > 0; ) {
        const ids = rest.map(({ encodedId }) => encodedId);
        const { fresh, left } = await expireSome(this.#keyspace, partition, ids, '', grace);
        const newer = new Set(left.map(String));
        for (const [at, expiry] of rest.splice(0, fresh.length).entries()) {
          expiry.outcome = newer.has(expiry.encodedId) ? 'newer' : fresh[at];
        }
      }
    }
  }
}

export async function expireByTag(keyspace: Keyspace, tag: string, grace: number): Promise<number> {
  const encodedTag = encodeTag(tag);
  let count = 0;
  let newer: Error | undefined;
  await forEachTagged(keyspace, encodedTag, async (partition, batch) => {
    for (let ids = batch; ids.length > 0; ) {
      const { fresh, left } = await expireSome(keyspace, partition, ids, encodedTag, grace);
      ids = ids.slice(fresh.length);
      count += fresh.filter(Boolean).length;
      newer ??= keyspace.newer(left);
    }
  });
  if (newer) throw newer;
  return count;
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

/** Expires as many of the first ids as make one batch, and says of each whether it was fresh. */
async function expireSome(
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
  const [fresh, left, cut] = await keyspace.change<[number[], Buffer[], Buffer[]]>(
    partition,
    EXPIRE,
    keys,
    [encodedTag, keepUntil, lifetime, ...encodedIds.map(uniqueToken)],
  );
  await keyspace.pruner.rescore(
    partition,
    pairsOf(cut).map(([encodedId, tags]) => [encodedId, `${tags}`]),
  );
  return { fresh: fresh.map((each) => Number(each) === 1), left };
}

function keysOf({ root }: Partition, encodedIds: readonly string[]): string[] {
  return encodedIds.flatMap((id) => [root + RECORD + id, root + LEASE + id]);
}
