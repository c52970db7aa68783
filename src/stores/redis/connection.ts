import { allSettled } from '../../support/all-settled.js';
import { checkStoreId } from '../ids.js';
import { repeat } from '../repeat.js';
import type {
  CommitResult,
  LeaseResult,
  StoreChange,
  StoreConnection,
  StoreEntry,
  StoreId,
  StoreOwner,
  StoreRecord,
  StoreTouch,
} from '../store.js';
import { Keyspace } from './keyspace.js';
import { Leases } from './leases.js';
import type { RedisSettings } from './options.js';
import { Reader } from './reader.js';
import { clear, deleteByTag, sweep } from './removals.js';
import type { Subscriber } from './subscriber.js';
import { Writer } from './writer.js';

/** Puts the parts of the Redis store together for one cache. */
export class RedisConnection implements StoreConnection {
  readonly #keyspace: Keyspace;
  readonly #reader: Reader;
  readonly #leases: Leases;
  readonly #writer: Writer;
  readonly #stopSweeping: () => void;
  readonly #commits = new Set<Promise<unknown>>();

  constructor(name: string, owner: StoreOwner, settings: RedisSettings, subscriber: Subscriber) {
    this.#keyspace = new Keyspace(name, owner, settings, subscriber);
    this.#reader = new Reader(this.#keyspace);
    this.#leases = new Leases(this.#keyspace);
    this.#writer = new Writer(this.#keyspace, this.#leases);
    this.#stopSweeping = repeat(
      () => this.#sweepIfWatched(),
      () => settings.sweepInterval,
    );
  }

  isCoherent(): boolean {
    return this.#keyspace.coherence.isCoherent;
  }

  isAvailable(): boolean {
    return this.#keyspace.partitions.some((partition) => partition.isAvailable);
  }

  read(ids: readonly StoreId[]): Promise<(StoreRecord | undefined)[]> {
    return this.#reader.read(ids);
  }

  check(id: StoreId, entry: StoreEntry): void {
    this.#keyspace.format.encode(checkStoreId(id), entry, '');
  }

  commit(changes: readonly StoreChange[]): Promise<CommitResult[]> {
    const finish = (results: CommitResult[]) => {
      this.#commits.delete(commit);
      return results;
    };
    const commit: Promise<CommitResult[]> = this.#writer
      .commit(changes)
      .then(finish, (error) => finish(changes.map(() => ({ status: 'failed', error }))));
    this.#commits.add(commit);
    return commit;
  }

  touch(touches: readonly StoreTouch[]): Promise<void> {
    return this.#writer.touch(touches);
  }

  lease(id: StoreId, seen: string | null, tags: readonly string[]): Promise<LeaseResult> {
    return this.#leases.request(id, seen, tags);
  }

  deleteByTag(tag: string, onDeleted: (records: readonly StoreRecord[]) => void): Promise<void> {
    return deleteByTag(this.#keyspace, tag, onDeleted).catch(this.#disown);
  }

  clear(): Promise<void> {
    return clear(this.#keyspace, this.#reader.scanIds()).catch(this.#disown);
  }

  async sweep(): Promise<void> {
    await this.#keyspace.enter();
    await sweep(this.#keyspace);
  }

  scan(tag?: string): AsyncIterable<readonly StoreRecord[]> {
    return this.#reader.scan(tag);
  }

  async close(): Promise<void> {
    this.#keyspace.isClosed = true;
    this.#stopSweeping();
    await allSettled(this.#commits);
    this.#keyspace.coherence.close();
    await this.#leases.releaseAll();
  }

  readonly #disown = (error: unknown): never => {
    this.#keyspace.coherence.disownChanges();
    throw error;
  };

  async #sweepIfWatched(): Promise<void> {
    const { owner } = this.#keyspace;
    // An outage has been reported once already, by the heartbeat.
    if (!owner.wantsRemovals() || !this.isCoherent()) return;
    await sweep(this.#keyspace).catch((error) => owner.onError(error));
  }
}
