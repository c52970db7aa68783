import { allSettled } from '../../support/all-settled.js';
import { CacheClosedError } from '../../support/errors.js';
import { NewerFormatError } from '../errors.js';
import { encodeId } from '../ids.js';
import { RecordFormat } from '../record-format.js';
import { repeat } from '../repeat.js';
import type {
  CommitResult,
  LeaseResult,
  ListOptions,
  StoreChange,
  StoreConnection,
  StoreEntry,
  StoreId,
  StoreOwner,
  StoreRecord,
  StoreTouch,
} from '../store.js';
import { nextTurn } from './batches.js';
import { clockAhead, FileLostError } from './failures.js';
import { Folder } from './folder.js';
import type { DiskSettings } from './options.js';
import { Reader } from './reader.js';
import { footprintOf } from './records.js';
import { clear, deleteByTag, expireByTag, sweep } from './removals.js';
import { sealedLength } from './rows.js';
import { Session } from './session.js';
import type { Lmdb } from './table.js';
import { checkFits, Updater } from './updater.js';

/** How long a look at the change log is good for. It takes a few microseconds. */
const MAXIMUM_STALENESS = 10;
/** An idle cache looks too, or the log would wrap round and cost it its memory and its leases. */
const IDLE_CATCH_UP = 250;
/** A smaller difference may be a file system's coarse times. */
const LEAST_REPORTED_SKEW = 5_000;

interface Parts {
  readonly session: Session;
  readonly reader: Reader;
  readonly updater: Updater;
}

/** Opens the folder for one cache, and again after a failure or the loss of its file. */
export class DiskConnection implements StoreConnection {
  readonly #owner: StoreOwner;
  readonly #format: RecordFormat;
  readonly #maximumBytes: number;
  readonly #open: () => Promise<Parts>;
  readonly #stopTimers: (() => void)[];
  readonly #calls = new Set<Promise<unknown>>();
  #opening: Promise<Parts> | undefined;
  #session: Session | undefined;
  #hasFailedToOpen = false;
  #hasLostFile = false;
  #hasReportedSkew = false;
  #trustedUntil = -Infinity;
  #closing: Promise<void> | undefined;

  constructor(name: string, owner: StoreOwner, settings: DiskSettings, lmdb: Lmdb) {
    this.#owner = owner;
    this.#format = new RecordFormat(name, settings.codec, settings.compress);
    this.#maximumBytes = settings.maximumBytes;
    this.#open = () => open(name, owner, settings, lmdb);
    this.#stopTimers = [
      repeat(
        async () => {
          // A folder that was removed is made again only for a call that needs it.
          if (this.#hasLostFile) return;
          await this.#sweep(false).catch((error) => {
            if (!(error instanceof FileLostError)) owner.onError(error);
          });
        },
        () => settings.sweepInterval,
      ),
      repeat(
        async () => this.isCoherent(),
        () => IDLE_CATCH_UP,
      ),
    ];
    void this.#parts();
  }

  isCoherent(): boolean {
    const now = performance.now();
    if (now < this.#trustedUntil) return true;
    if (!this.#session || this.#closing) return false;
    try {
      this.#session.catchUp();
    } catch (error) {
      if (this.#leaveLostFile()) return false;
      if (this.#trustedUntil > -Infinity) this.#owner.onError(error as Error);
      this.#trustedUntil = -Infinity;
      return false;
    }
    this.#trustedUntil = now + MAXIMUM_STALENESS;
    return true;
  }

  isAvailable(): boolean {
    return !this.#hasFailedToOpen;
  }

  read(ids: readonly StoreId[]): Promise<(StoreRecord | undefined)[]> {
    return this.#call(({ reader }) => reader.read(ids));
  }

  check(id: StoreId, entry: StoreEntry): void {
    const encodedId = encodeId(id);
    const rowLength = sealedLength(encodedId, this.#format.encode(id, entry, ''));
    checkFits(id, footprintOf(rowLength, entry.tags.length), this.#maximumBytes);
  }

  async commit(changes: readonly StoreChange[]): Promise<CommitResult[]> {
    try {
      return await this.#call(({ updater }) => updater.commit(changes));
    } catch (error) {
      return changes.map(() => ({ status: 'failed', error: error as Error }));
    } finally {
      for (const { lease } of changes) void lease?.release();
    }
  }

  touch(touches: readonly StoreTouch[]): Promise<void> {
    return this.#call(({ updater }) => updater.touch(touches));
  }

  lease(id: StoreId, seen: string | null, tags: readonly string[]): Promise<LeaseResult> {
    return this.#call(({ reader }) => reader.lease(id, seen, tags));
  }

  deleteByTag(
    tag: string,
    onDeleted: (records: readonly StoreRecord[]) => void,
    options?: ListOptions,
  ): Promise<void> {
    return this.#call(({ session }) =>
      deleteByTag(session, tag, onDeleted, options?.values !== false),
    );
  }

  expire(id: StoreId, grace: number): Promise<boolean> {
    return this.#call(({ updater }) => updater.expire(id, grace));
  }

  expireByTag(tag: string, grace: number): Promise<number> {
    return this.#call(({ session }) => expireByTag(session, tag, grace));
  }

  clear(): Promise<void> {
    return this.#call(({ session }) => clear(session));
  }

  sweep(): Promise<void> {
    return this.#sweep(true);
  }

  async *scan(tag?: string, options?: ListOptions): AsyncGenerator<readonly StoreRecord[]> {
    let after: Buffer | undefined;
    do {
      const { records, last } = await this.#call(({ reader }) =>
        reader.page(tag, after, options?.values !== false),
      );
      if (records.length > 0) yield records;
      after = last;
      if (after) await nextTurn();
    } while (after);
  }

  markHot(ids: readonly StoreId[]): Promise<void> {
    return this.#call(({ updater }) => updater.markHot(ids));
  }

  preload(limit: number, take?: (batch: StoreRecord[]) => boolean): Promise<StoreRecord[]> {
    return this.#call(async ({ reader, session }) => {
      const records: StoreRecord[] = [];
      for await (const batch of reader.hottest(Math.min(limit, session.settings.preload))) {
        if (!take) records.push(...batch);
        else if (!take(batch)) break;
      }
      return records;
    });
  }

  close(): Promise<void> {
    this.#closing ??= this.#close();
    return this.#closing;
  }

  async #sweep(mayRetry: boolean): Promise<void> {
    const skew = (await this.#call(({ session }) => sweep(session), mayRetry)) ?? 0;
    if (skew < LEAST_REPORTED_SKEW || this.#hasReportedSkew) return;
    this.#hasReportedSkew = true;
    this.#owner.onError(clockAhead(skew));
  }

  async #close(): Promise<void> {
    this.#trustedUntil = -Infinity;
    for (const stop of this.#stopTimers) stop();
    await allSettled([this.#opening, ...this.#calls]);
    const session = this.#session;
    // The next start preloads by them.
    await session?.recordUses().catch((error) => this.#owner.onError(error));
    await session?.close();
  }

  /** A call that finds the file lost is made again, on what is in the folder now. */
  async #call<Result>(action: (parts: Parts) => Promise<Result>, mayRetry = true): Promise<Result> {
    if (this.#closing) throw new CacheClosedError('The connection to the disk store is closed.');
    const call = this.#parts().then(action);
    this.#calls.add(call);
    try {
      return await call;
    } catch (error) {
      if (!mayRetry || !(error instanceof FileLostError)) throw error;
    } finally {
      this.#calls.delete(call);
      this.#leaveLostFile();
    }
    return this.#call(action, false);
  }

  #leaveLostFile(): boolean {
    const session = this.#session;
    const loss = session?.folder.loss;
    if (!loss || this.#closing) return false;
    this.#session = undefined;
    this.#opening = undefined;
    this.#hasLostFile = true;
    this.#trustedUntil = -Infinity;
    session.close().catch((error) => this.#owner.onError(error));
    this.#owner.onInvalidate(undefined);
    this.#owner.onError(loss);
    return true;
  }

  #parts(): Promise<Parts> {
    if (this.#opening) return this.#opening;
    this.#opening = this.#open();
    this.#opening.then(
      ({ session }) => {
        this.#session = session;
        this.#hasFailedToOpen = false;
        this.#hasLostFile = false;
      },
      () => {
        this.#opening = undefined;
        this.#hasFailedToOpen = true;
      },
    );
    return this.#opening;
  }
}

async function open(
  name: string,
  owner: StoreOwner,
  settings: DiskSettings,
  lmdb: Lmdb,
): Promise<Parts> {
  const folder = await Folder.acquire(lmdb, settings.path);
  folder.onError = (error) => owner.onError(error);
  let session: Session | undefined;
  try {
    session = new Session(name, owner, settings, folder);
    if (!settings.persistent) await clear(session).catch(unlessNewer);
    const reader = new Reader(session);
    return { session, reader, updater: new Updater(session, reader) };
  } catch (error) {
    await (session?.close() ?? folder.release());
    throw error;
  }
}

/** A later release's records read as absent, so the cache starts empty all the same. */
function unlessNewer(error: unknown): void {
  if (!(error instanceof NewerFormatError)) throw error;
}
