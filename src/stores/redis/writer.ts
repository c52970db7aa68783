import { Buffer } from 'node:buffer';
import { StoreUnavailableError } from '../errors.js';
import { encodeId } from '../ids.js';
import { AT, expiresAtOf, uniqueToken, writeDeadlines } from '../record-format.js';
import type { CommitResult, StoreChange, StoreRecord, StoreTouch } from '../store.js';
import type { Argument } from './driver.js';
import type { Keyspace } from './keyspace.js';
import type { Leases } from './leases.js';
import type { Partition } from './partition.js';
import {
  ABSENT,
  APPLIED_OVER_EXPIRED,
  COMMIT,
  CONFLICT,
  NEWER,
  REPEATED,
  TOUCH,
} from './scripts.js';

interface Encoded {
  readonly change: StoreChange;
  readonly position: number;
  readonly encodedId: string;
  readonly version: string;
  readonly bytes: Buffer | '';
}

const flag = (value: boolean | undefined) => (value ? '1' : '');

/** Changes records by id. */
export class Writer {
  readonly #keyspace: Keyspace;
  readonly #leases: Leases;

  constructor(keyspace: Keyspace, leases: Leases) {
    this.#keyspace = keyspace;
    this.#leases = leases;
  }

  async commit(changes: readonly StoreChange[]): Promise<CommitResult[]> {
    const results = new Array<CommitResult>(changes.length);
    const encoded: Encoded[] = [];
    let starting: Promise<void> | undefined;
    for (const [position, change] of changes.entries()) {
      try {
        starting = this.#keyspace.enter();
        const { id, entry } = change;
        const encodedId = encodeId(id);
        const version = uniqueToken();
        const bytes = entry ? this.#keyspace.format.encode(id, entry, version) : '';
        encoded.push({ change, position, encodedId, version, bytes });
      } catch (error) {
        results[position] = { status: 'failed', error: error as Error };
        void change.lease?.release();
      }
    }
    if (starting) await starting;
    await this.#keyspace.inBatches(encoded, (partition, batch) =>
      this.#commitBatch(partition, batch, results),
    );
    return results;
  }

  async touch(touches: readonly StoreTouch[]): Promise<void> {
    const keyspace = this.#keyspace;
    await keyspace.enter();
    const items = touches.map((touch) => ({ touch, encodedId: encodeId(touch.id) }));
    await keyspace.inBatches(items, async (partition, batch) => {
      const now = keyspace.owner.now();
      const isWatched = keyspace.owner.wantsRemovals();
      const args: Argument[] = [
        ...keyspace.coherence.envelope(partition),
        `${now}`,
        flag(isWatched),
      ];
      for (const { touch, encodedId } of batch) {
        const deadlines = writeDeadlines(Buffer.alloc(AT.writtenAt - AT.expiresAt), 0, touch);
        const lifetime = keyspace.lifetime(touch.keepUntil, now, isWatched);
        args.push(encodedId, touch.version, deadlines, lifetime);
      }
      await partition.run(TOUCH, args);
    });
  }

  async #commitBatch(
    partition: Partition,
    batch: readonly Encoded[],
    results: CommitResult[],
  ): Promise<void> {
    try {
      const args = this.#argumentsOf(partition, batch);
      const reply = await partition.runFenced<unknown[]>(COMMIT, args);
      if (Number(reply[0]) === REPEATED) {
        throw new StoreUnavailableError('The connection to Redis was lost before it answered.');
      }
      for (let index = 0; index < batch.length; index++) {
        const status = Number(reply[2 * index]);
        const bytes = reply[2 * index + 1] as Buffer;
        const item = batch[index];
        results[item.position] =
          status === CONFLICT
            ? await this.#conflict(item, bytes)
            : this.#result(item, status, bytes);
      }
    } catch (error) {
      this.#keyspace.coherence.disownChanges();
      for (const { position } of batch) {
        results[position] ??= { status: 'failed', error: error as Error };
      }
    }
  }

  #argumentsOf(partition: Partition, batch: readonly Encoded[]): Argument[] {
    const keyspace = this.#keyspace;
    const now = keyspace.owner.now();
    const isWatched = keyspace.owner.wantsRemovals();
    // A client sends a command again if its answer was lost. Run twice, a conditional change
    // would report a conflict with itself, and its caller would then apply it a second time.
    const needsReceipt = batch.some(
      ({ change }) => change.ifVersion !== undefined || change.returnPrevious,
    );
    const receipt = needsReceipt ? batch[0].version : '';
    const [channel, sender] = keyspace.coherence.envelope(partition);
    const args: Argument[] = [channel, sender, '', `${now}`, receipt, flag(isWatched)];
    for (const { change, encodedId, bytes } of batch) {
      const { entry, ifVersion, lease, returnPrevious } = change;
      args.push(
        encodedId,
        bytes,
        entry ? keyspace.lifetime(entry.keepUntil, now, isWatched) : '',
        ifVersion === null ? ABSENT : (ifVersion ?? ''),
        lease ? this.#leases.spend(lease) : '',
        flag(returnPrevious),
      );
    }
    return args;
  }

  async #conflict({ change, encodedId }: Encoded, bytes: Buffer): Promise<CommitResult> {
    if (bytes.length === 0) return { status: 'conflict', current: undefined };
    return {
      status: 'conflict',
      current: await this.#keyspace.decode(change.id, encodedId, bytes),
    };
  }

  #result({ change, version }: Encoded, status: number, bytes: Buffer): CommitResult {
    const keyspace = this.#keyspace;
    if (status === NEWER) return { status: 'failed', error: keyspace.format.newer(change.id) };
    let previousExpiresAt: number | undefined;
    let previous: StoreRecord | undefined;
    if (status === APPLIED_OVER_EXPIRED) {
      const expired = keyspace.decodeRemoved(change.id, bytes);
      if (expired) keyspace.owner.onRemoval([expired], 'expired');
    } else if (bytes.length > 0 && change.returnPrevious) {
      previous = keyspace.decodeRemoved(change.id, bytes);
      previousExpiresAt = previous?.expiresAt;
    } else if (bytes.length > 0) {
      previousExpiresAt = expiresAtOf(bytes);
    }
    return { status: 'applied', version, previousExpiresAt, previous };
  }
}
