// One cache's hold on an open folder: its transactions, and the news that it passes to the cache.
import { Buffer } from 'node:buffer';
import { StoreError } from '../errors.js';
import { decodeId, encodeId } from '../ids.js';
import { encodeTag, ownTokenPrefix, RecordFormat, uniqueToken } from '../record-format.js';
import type { StoreId, StoreOwner, StoreRecord } from '../store.js';
import { batchesOf } from './batches.js';
import { ChangeLog, EVERYTHING, tagIn } from './change-log.js';
import type { Folder } from './folder.js';
import { Leases } from './leases.js';
import type { DiskSettings } from './options.js';
import { cacheAt, type Item, type Place, Records } from './records.js';
import { digest } from './rows.js';
import type { Target } from './transaction/by-id.js';
import type { InputOf, OperationName, ResultOf } from './transaction/operations.js';
import type { Caller, Removal } from './transaction/transaction.js';

/** How many reads are remembered until a transaction can record them. */
const MOST_UNRECORDED_USES = 1_024;

const sessions = new Set<Session>();

export class Session {
  readonly owner: StoreOwner;
  readonly settings: DiskSettings;
  readonly folder: Folder;
  readonly cache: Buffer;
  readonly format: RecordFormat;
  readonly records: Records;
  readonly leases: Leases;
  readonly #log: ChangeLog;
  readonly #sender = uniqueToken();
  readonly #cacheInLog: string;
  /** Places read since the last transaction, the latest last. */
  readonly #used = new Map<string, Place>();
  #position: number;

  constructor(name: string, owner: StoreOwner, settings: DiskSettings, folder: Folder) {
    this.owner = owner;
    this.settings = settings;
    this.folder = folder;
    this.cache = digest(encodeTag(name));
    this.#cacheInLog = this.cache.toString('hex');
    this.format = new RecordFormat(name, settings.codec, settings.compress);
    this.records = new Records(folder.table);
    this.#log = new ChangeLog(folder.table);
    this.leases = new Leases(this.#log, this.#cacheInLog);
    this.#position = folder.read(() => this.#log.end);
    sessions.add(this);
  }

  targetOf(id: StoreId): Target {
    const encodedId = encodeId(id);
    return { encodedId, place: Buffer.concat([this.cache, digest(encodedId)]) };
  }

  /** What decoding an item costs. */
  bytesOf(item: Item | undefined): number {
    return item?.kind === 'record' ? this.format.expandedLength(item.bytes) : 0;
  }

  /** A damaged row has lost its id, so the caller gives it if known. */
  decode(item: Item, id?: StoreId, withValue = true): StoreRecord | StoreError {
    if (item.kind === 'damaged') return this.format.damaged(id, 'Its checksum is wrong');
    return this.format.decode(decodeId(item.encodedId), item.bytes, withValue);
  }

  /** Decodes a record that has just been removed. */
  decodeRemoved(item: Item, withValue = true): StoreRecord | undefined {
    const record = this.decode(item, undefined, withValue);
    if (!(record instanceof StoreError)) return record;
    this.owner.onError(record);
    return undefined;
  }

  async *decodeAllRemoved(
    items: readonly Item[],
    withValues = true,
  ): AsyncGenerator<StoreRecord[]> {
    for await (const batch of batchesOf(items, (item) => this.bytesOf(item))) {
      const records = batch.flatMap((item) => this.decodeRemoved(item, withValues) ?? []);
      if (records.length > 0) yield records;
    }
  }

  noteUse(encodedId: string, place: Place): void {
    this.#used.delete(encodedId);
    this.#used.set(encodedId, place);
    if (this.#used.size > MOST_UNRECORDED_USES) {
      const [oldest] = this.#used.keys();
      this.#used.delete(oldest);
    }
  }

  /** Every transaction records the latest reads. This is for when none is coming. */
  async recordUses(): Promise<void> {
    if (this.#used.size > 0) await this.transact('markUsed', () => []);
  }

  /**
   * Runs an operation in a transaction, and resolves once that is on the disk.
   * `count` and `bytes` are the records that its input carries.
   */
  async transact<Name extends OperationName>(
    name: Name,
    input: () => InputOf<Name>,
    { count = 1, bytes = 0 } = {},
  ): Promise<ResultOf<Name>> {
    const used = [...this.#used.values()];
    this.#used.clear();
    const { result, removals, ownEntries } = await this.folder.write({
      describe: () => ({ name, caller: this.#asCaller(used), input: input() }),
      count: count + used.length,
      bytes,
      timeout: this.settings.timeout,
    });
    // Saves reading back our own entries, or losing our place among very many of them.
    if (this.#position === ownEntries.start) this.#position = ownEntries.end;
    if (removals.length > 0) await this.#report(removals);
    return result as ResultOf<Name>;
  }

  /** Passes on what others have changed. */
  catchUp(): void {
    const entries = this.folder.read(() => {
      this.leases.follow();
      const start = this.#position;
      this.#position = this.#log.end;
      return this.#log.between(start, this.#position);
    });
    const subjects = entries
      ?.filter(({ sender, cache }) => sender !== this.#sender && cache === this.#cacheInLog)
      .map(({ subject }) => subject);
    if (!subjects || subjects.includes(EVERYTHING)) {
      this.owner.onInvalidate(undefined);
      return;
    }
    const encodedIds: string[] = [];
    for (const subject of subjects) {
      const tag = tagIn(subject);
      if (tag === undefined) encodedIds.push(subject);
      else this.owner.onInvalidateTag(tag);
    }
    if (encodedIds.length > 0) this.owner.onInvalidate(encodedIds.map(decodeId));
  }

  close(): Promise<void> {
    sessions.delete(this);
    this.leases.revoke(EVERYTHING);
    return this.folder.release();
  }

  #asCaller(used: readonly Place[]): Caller {
    // Before every transaction, so that no run of them leaves the leases a whole log behind.
    if (!this.leases.isEmpty) this.folder.read(() => this.leases.follow());
    return {
      sender: this.#sender,
      cache: this.cache,
      now: this.owner.now(),
      maximumBytes: this.settings.maximumBytes,
      versionPrefix: ownTokenPrefix(),
      listening: this.#listeners().map((session) => session.#cacheInLog),
      used,
    };
  }

  /** The sessions in this process that want to hear of removals from this folder. */
  #listeners(): Session[] {
    return [...new Set([this, ...sessions])].filter(
      (each) => each.folder === this.folder && each.owner.wantsRemovals(),
    );
  }

  async #report(removals: readonly Removal[]): Promise<void> {
    const listeners = this.#listeners();
    const budgeted = batchesOf(
      removals.flatMap(({ item, cause }) => {
        const listener = listeners.find(({ cache }) => cache.equals(cacheAt(item.place)));
        return listener ? [{ item, cause, listener }] : [];
      }),
      ({ item, listener }) => listener.bytesOf(item),
    );
    for await (const batch of budgeted) {
      for (const { item, cause, listener } of batch) {
        const record = listener.decodeRemoved(item);
        if (record) listener.owner.onRemoval([record], cause);
      }
    }
  }
}
