import { StoreUnavailableError } from '../errors.js';
import { encodeId } from '../ids.js';
import { expiresAtOf, uniqueToken } from '../record-format.js';
import type { CommitResult, StoreChange, StoreEntry, StoreRecord } from '../store.js';
import { Batcher } from './batcher.js';
import { misjudged } from './clock-watch.js';
import type { Argument } from './driver.js';
import { flag, type Keyspace } from './keyspace.js';
import { ALL_LEASES, DUE, ERA, INDEX, LEASE, RECEIPT, RECORD, SHARERS } from './layout.js';
import type { Grant, Leases } from './leases.js';
import type { Partition } from './partition.js';
import {
  ABSENT,
  APPLIED_OVER_EXPIRED,
  COMMIT,
  CONFLICT,
  MISJUDGED,
  NEWER,
  PUT,
  REPEATED,
  UNDECLARED,
} from './scripts/records.js';
import type { Sweeper } from './sweeper.js';
import { declareIndexes, linesOf, tagLinesOf } from './tag-hints.js';

/** How long this process may stall, and still send a change that needs a receipt again. */
const RECEIPT_SLACK = 5_000;

interface Encoded {
  readonly change: StoreChange;
  readonly encodedId: string;
  readonly version: string;
  readonly bytes: Buffer | '';
  readonly tagCount: number;
  grant: Grant | undefined;
  /** The tags of the record that is there, once a first try has said. */
  oldTags: string | undefined;
  result: CommitResult | undefined;
}

/** Writes and deletes records by id. */
export class Committer {
  readonly #keyspace: Keyspace;
  readonly #leases: Leases;
  readonly #sweeper: Sweeper;
  readonly #commits: Batcher<Encoded>;
  /** Once a server has evicted keys, a node may have a copy of a record that is absent. */
  #announcesFills = false;

  constructor(keyspace: Keyspace, leases: Leases, sweeper: Sweeper) {
    this.#keyspace = keyspace;
    this.#leases = leases;
    this.#sweeper = sweeper;
    this.#commits = new Batcher(keyspace, (partition, batch) =>
      this.#send(partition, batch, false),
    );
  }

  async commit(changes: readonly StoreChange[]): Promise<CommitResult[]> {
    const starting = this.#keyspace.enter();
    const items = changes.map((change) => this.#encode(change));
    if (starting) await starting;
    await this.#commits.add(items.every(isOpen) ? items : items.filter(isOpen));
    return items.map(({ result }) => result as CommitResult);
  }

  #encode(change: StoreChange): Encoded {
    const { id, entry } = change;
    const version = uniqueToken();
    let encodedId = '';
    let bytes: Buffer | '' = '';
    let result: CommitResult | undefined;
    try {
      if (entry) bytes = this.#keyspace.format.encode(id, entry, version);
      encodedId = encodeId(id);
    } catch (error) {
      void change.lease?.release();
      result = { status: 'failed', error: error as Error };
    }
    const tagCount = entry?.tags.length ?? 0;
    return {
      change,
      encodedId,
      version,
      bytes,
      tagCount,
      grant: undefined,
      oldTags: undefined,
      result,
    };
  }

  /** Gives each item its result. Never rejects. */
  async #send(partition: Partition, batch: readonly Encoded[], isRetry: boolean): Promise<void> {
    try {
      for (let rest = batch; rest.length > 0; ) {
        const reply = await (!isRetry && this.#arePlain(rest)
          ? this.#put(partition, rest)
          : this.#run(partition, rest, isRetry));
        if (Number(reply[0]) === REPEATED) {
          throw new StoreUnavailableError('The connection to Redis was lost before it answered.');
        }
        this.#announcesFills ||= Number(reply[0]) === 1;
        this.#sweeper.noteWrite(partition);
        const count = (reply.length - 1) / 2;
        for (let at = 0; at < count; at++) {
          const item = rest[at];
          const status = Number(reply[2 * at + 1]);
          const bytes = reply[2 * at + 2] as Buffer;
          if (status === UNDECLARED) item.oldTags = bytes.toString();
          else if (status === CONFLICT) item.result = await this.#conflict(item, bytes);
          else item.result = this.#result(partition, item, status, bytes);
        }
        // At once, since the tags of a whole batch may be far too many for one command.
        const undeclared = rest.slice(0, count).filter(isOpen);
        if (undeclared.length > 0) await this.#send(partition, undeclared, true);
        rest = rest.slice(count);
      }
    } catch (error) {
      this.#keyspace.coherence.disownChanges();
      for (const item of batch) item.result ??= { status: 'failed', error: error as Error };
    }
  }

  #arePlain(batch: readonly Encoded[]): boolean {
    const { owner, hints } = this.#keyspace;
    return hints.latest === '' && batch.every(isPlainWrite) && !owner.wantsRemovals();
  }

  #put(partition: Partition, batch: readonly Encoded[]): Promise<unknown[]> {
    const keyspace = this.#keyspace;
    const { owner, coherence } = keyspace;
    const { root } = partition;
    const now = owner.now();
    const keys = [root];
    const args: Argument[] = ['', coherence.channel, coherence.senderIn(partition), `${now}`];
    for (const { change, encodedId, bytes } of batch) {
      keys.push(root + RECORD + encodedId, root + LEASE + encodedId);
      args.push(bytes, keyspace.lifetime((change.entry as StoreEntry).keepUntil, now, false));
    }
    return partition.change(PUT, keys, args);
  }

  #run(partition: Partition, batch: readonly Encoded[], isRetry: boolean): Promise<unknown[]> {
    const keyspace = this.#keyspace;
    const { owner, hints, settings } = keyspace;
    const { root } = partition;
    const now = owner.now();
    const isWatched = owner.wantsRemovals();
    const keys = [root + DUE];
    const args: Argument[] = ['', '', flag(isRetry)];
    const tags: string[] = [];
    let needsReceipt = false;
    let hasLeases = false;
    for (const item of batch) {
      const { encodedId, bytes } = item;
      const { entry, ifVersion, lease, returnPrevious } = item.change;
      if (lease) item.grant ??= this.#leases.spend(lease);
      keys.push(root + RECORD + encodedId, root + LEASE + encodedId);
      args.push(
        bytes,
        entry ? keyspace.lifetime(entry.keepUntil, now, isWatched) : '',
        ifVersion === null ? ABSENT : (ifVersion ?? ''),
        item.grant ? this.#show(item.grant) : '',
        flag(returnPrevious),
      );
      const oldTags = item.oldTags ?? hints.guess(encodedId);
      if (oldTags !== '') tags.push(oldTags);
      if (item.tagCount > 0) tags.push(tagLinesOf(bytes as Buffer));
      needsReceipt ||= ifVersion !== undefined || returnPrevious === true;
      hasLeases ||= lease !== undefined;
    }
    if (hasLeases) {
      keys.push(root + ERA);
      for (const { grant, encodedId } of batch) {
        if (!grant) continue;
        keys.push(root + SHARERS + encodedId);
        tags.push(ALL_LEASES, grant.tags);
      }
    }
    if (tags.length > 0) declareIndexes(keys, partition, tags);
    if (!needsReceipt) return keyspace.change(partition, COMMIT, keys, args);

    // A client sends a command again if its answer was lost. Run twice, a conditional change would
    // report a conflict with itself, and its caller would then apply it a second time. So it leaves
    // a receipt, which lasts for as long as it could be run.
    const receipt = uniqueToken();
    const limit = settings.timeout + RECEIPT_SLACK;
    keys.push(root + RECEIPT + receipt);
    args[0] = receipt;
    args[1] = `${limit}`;
    return keyspace.change(partition, COMMIT, keys, args, limit);
  }

  #show({ token, eraMark, isFill, tags }: Grant): string {
    return `${token} ${eraMark} ${flag(isFill && !this.#announcesFills)} ${tags}`;
  }

  async #conflict({ change, encodedId }: Encoded, bytes: Buffer): Promise<CommitResult> {
    if (bytes.length === 0) return { status: 'conflict', current: undefined };
    return {
      status: 'conflict',
      current: await this.#keyspace.decode(change.id, encodedId, bytes),
    };
  }

  #result(partition: Partition, item: Encoded, status: number, bytes: Buffer): CommitResult {
    const keyspace = this.#keyspace;
    const { change, version } = item;
    if (status === NEWER) return { status: 'failed', error: keyspace.format.newer(change.id) };
    if (status === MISJUDGED) return { status: 'failed', error: misjudged() };
    if (change.entry) this.#noteIndexed(partition, item);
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

  #noteIndexed(partition: Partition, { change, encodedId, bytes, tagCount }: Encoded): void {
    const { owner, hints, pruner } = this.#keyspace;
    if (change.entry?.keepUntil !== Infinity && owner.wantsRemovals()) {
      pruner.noteAddition(partition, DUE);
    }
    if (tagCount === 0) return;
    const tags = tagLinesOf(bytes as Buffer);
    hints.note(encodedId, tags);
    for (const tag of linesOf(tags)) pruner.noteAddition(partition, INDEX + tag);
  }
}

const isPlainWrite = ({ change, bytes, tagCount }: Encoded) =>
  bytes !== '' &&
  tagCount === 0 &&
  change.ifVersion === undefined &&
  !change.lease &&
  !change.returnPrevious;

const isOpen = ({ result }: Encoded) => result === undefined;
