// One cache's hold on an open folder: its transactions, and the news that it passes to the cache.
import { Buffer } from 'node:buffer';
import { StoreError } from '../errors.js';
import { decodeId } from '../ids.js';
import { encodeTag, RecordFormat } from '../record-format.js';
import type { StoreId, StoreOwner, StoreRecord } from '../store.js';
import { ChangeLog, EVERYTHING, type Subject, tagIn } from './change-log.js';
import type { Folder } from './folder.js';
import { Leases } from './leases.js';
import type { DiskSettings } from './options.js';
import { digest } from './rows.js';
import { type Item, type Place, Shelf } from './shelf.js';

/** A transaction's callback blocks the event loop, so one handles no more records than this. */
export const BATCH_SIZE = 250;
/** How many reads are remembered until a transaction can record them. */
const MOST_UNRECORDED_USES = 1_024;

const sessions = new Set<Session>();

export class Session {
  readonly owner: StoreOwner;
  readonly settings: DiskSettings;
  readonly folder: Folder;
  readonly cache: Buffer;
  readonly format: RecordFormat;
  readonly shelf: Shelf;
  readonly log: ChangeLog;
  readonly leases: Leases;
  /** Places read since the last transaction, the latest last. */
  readonly #used = new Map<string, Place>();
  #position: number;
  #afterCommit: (() => void)[] = [];
  #hasBroadcast = false;

  constructor(name: string, owner: StoreOwner, settings: DiskSettings, folder: Folder) {
    this.owner = owner;
    this.settings = settings;
    this.folder = folder;
    this.cache = digest(encodeTag(name));
    this.format = new RecordFormat(name, settings.codec, settings.compress);
    this.shelf = new Shelf(folder.table);
    this.log = new ChangeLog(folder.table, this.cache);
    this.leases = new Leases(this.log);
    this.#position = folder.read(() => this.log.end);
    sessions.add(this);
  }

  get hasUnrecordedUses(): boolean {
    return this.#used.size > 0;
  }

  placeOf(encodedId: string): Place {
    return Buffer.concat([this.cache, digest(encodedId)]);
  }

  /** The session in this process, if any, that should hear of removals from a cache. */
  listenerFor(cache: Buffer): Session | undefined {
    return [this, ...sessions].find(
      (each) =>
        each.folder === this.folder && each.cache.equals(cache) && each.owner.wantsRemovals(),
    );
  }

  /** A damaged row has lost its id, so the caller gives it if known. */
  decode(item: Item, id?: StoreId, withValue = true): StoreRecord | StoreError {
    if (item.kind === 'damaged') return this.format.damaged(id, 'Its checksum is wrong');
    return this.format.decode(decodeId(item.encodedId), item.bytes, withValue);
  }

  /** Decodes records that have just been removed. */
  decodeRemoved(items: readonly Item[], withValues = true): StoreRecord[] {
    return items.flatMap((item) => {
      const record = this.decode(item, undefined, withValues);
      if (!(record instanceof StoreError)) return [record];
      this.owner.onError(record);
      return [];
    });
  }

  noteUse(encodedId: string, place: Place): void {
    this.#used.delete(encodedId);
    this.#used.set(encodedId, place);
    if (this.#used.size > MOST_UNRECORDED_USES) {
      const [oldest] = this.#used.keys();
      this.#used.delete(oldest);
    }
  }

  /** Runs `action` in a transaction, and resolves once that is on the disk. */
  async transact<Result>(action: () => Result): Promise<Result> {
    const afterCommit: (() => void)[] = [];
    let result: Result;
    try {
      result = await this.folder.write(() => this.#run(action, afterCommit));
    } catch (error) {
      // Leases may have followed the log into entries that are now undone.
      this.leases.revoke(EVERYTHING);
      throw error;
    }
    for (const effect of afterCommit) effect();
    return result;
  }

  /** In a transaction: puts off what the cache must not see unless the transaction succeeds. */
  afterCommit(effect: () => void): void {
    this.#afterCommit.push(effect);
  }

  /** In a transaction: tells of a change that the cache asked for. */
  announce(subject: Subject): void {
    this.log.append(subject);
    this.leases.revoke(subject);
  }

  /** In a transaction: tells of a change to any cache, which none asked for. */
  broadcast(cache: Buffer, subject: Subject): void {
    this.log.broadcast(cache, subject);
    this.#hasBroadcast = true;
  }

  /** Passes on what others have changed. */
  catchUp(): void {
    const subjects = this.folder.read(() => {
      this.leases.follow();
      const { end } = this.log;
      const news = this.log.news(this.#position, end);
      this.#position = end;
      return news;
    });
    if (subjects.includes(EVERYTHING)) {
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

  #run<Result>(action: () => Result, afterCommit: (() => void)[]): Result {
    this.#afterCommit = afterCommit;
    this.#hasBroadcast = false;
    this.leases.follow();
    for (const place of this.#used.values()) this.shelf.markUsed(place);
    this.#used.clear();
    const start = this.log.end;
    const result = action();
    const { end } = this.log;
    if (!this.#hasBroadcast) {
      // Saves reading back our own entries, or losing our place among very many of them.
      afterCommit.unshift(() => {
        if (this.#position === start) this.#position = end;
      });
    }
    return result;
  }
}
