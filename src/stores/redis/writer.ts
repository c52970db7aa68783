import { Buffer } from 'node:buffer';
import { StoreUnavailableError } from '../errors.js';
import { encodeId } from '../ids.js';
import { AT, expiresAtOf, uniqueToken, writeDeadlines } from '../record-format.js';
import type { CommitResult, StoreChange, StoreRecord, StoreTouch } from '../store.js';
import { Batcher } from './batcher.js';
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
  readonly encodedId: string;
  readonly version: string;
  readonly bytes: Buffer | '';
  result: CommitResult | undefined;
}

interface Touch extends StoreTouch {
  readonly encodedId: string;
}

const flag = (value: boolean | undefined) => (value ? '1' : '');

/** Changes records by id. */
export class Writer {
  readonly #keyspace: Keyspace;
  readonly #leases: Leases;
  readonly #commits: Batcher<Encoded>;
  readonly #touches: Batcher<Touch>;

  constructor(keyspace: Keyspace, leases: Leases) {
    this.#keyspace = keyspace;
    this.#leases = leases;
    this.#commits = new Batcher(keyspace, (partition, batch) =>
      this.#commitBatch(partition, batch),
    );
    this.#touches = new Batcher(keyspace, (partition, batch) => this.#touchBatch(partition, batch));
  }

  async commit(changes: readonly StoreChange[]): Promise<CommitResult[]> {
    const starting = this.#keyspace.enter();
    const items = changes.map((change) => this.#encode(change));
    if (starting) await starting;
    await this.#commits.add(items.filter(({ result }) => !result));
    return items.map(({ result }) => result as CommitResult);
  }

  async touch(touches: readonly StoreTouch[]): Promise<void> {
    await this.#keyspace.enter();
    await this.#touches.add(touches.map((touch) => ({ ...touch, encodedId: encodeId(touch.id) })));
  }

  #encode(change: StoreChange): Encoded {
    const { id, entry } = change;
    const version = uniqueToken();
    try {
      const bytes = entry ? this.#keyspace.format.encode(id, entry, version) : '';
      return { change, version, encodedId: encodeId(id), bytes, result: undefined };
    } catch (error) {
      void change.lease?.release();
      const result = { status: 'failed', error: error as Error } as const;
      return { change, version, encodedId: '', bytes: '', result };
    }
  }

  async #touchBatch(partition: Partition, batch: readonly Touch[]): Promise<void> {
    const keyspace = this.#keyspace;
    const now = keyspace.owner.now();
    const isWatched = keyspace.owner.wantsRemovals();
    const [channel, sender] = keyspace.coherence.envelope(partition);
    const args: Argument[] = [channel, sender, `${now}`, flag(isWatched)];
    for (const touch of batch) {
      const deadlines = writeDeadlines(Buffer.alloc(AT.writtenAt - AT.expiresAt), 0, touch);
      const lifetime = keyspace.lifetime(touch.keepUntil, now, isWatched);
      args.push(touch.encodedId, touch.version, deadlines, lifetime, flag(touch.onlyLater));
    }
    await partition.run(TOUCH, args);
  }

  async #commitBatch(partition: Partition, batch: readonly Encoded[]): Promise<void> {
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
        item.result =
          status === CONFLICT
            ? await this.#conflict(item, bytes)
            : this.#result(item, status, bytes);
      }
    } catch (error) {
      this.#keyspace.coherence.disownChanges();
      for (const item of batch) item.result ??= { status: 'failed', error: error as Error };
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
        lease ? this.#leases.spend(lease, entry?.tags) : '',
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
