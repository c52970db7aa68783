import { allSettled } from '../../support/all-settled.js';
import { checkStoreId } from '../ids.js';
import type {
  CommitResult,
  LeaseOptions,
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
import { clear } from './clear.js';
import { Committer } from './committer.js';
import { deleteByTag, Expirer, expireByTag } from './invalidation.js';
import { Keyspace } from './keyspace.js';
import { watchLayout } from './layout-watch.js';
import { Leases } from './leases.js';
import type { RedisSettings } from './options.js';
import { Reader } from './reader.js';
import { scanRecords } from './scans.js';
import type { Subscriber } from './subscriber.js';
import { Sweeper } from './sweeper.js';
import { Toucher } from './toucher.js';

/** Puts the parts of the Redis store together for one cache. */
export class RedisConnection implements StoreConnection {
  readonly #keyspace: Keyspace;
  readonly #reader: Reader;
  readonly #leases: Leases;
  readonly #committer: Committer;
  readonly #toucher: Toucher;
  readonly #expirer: Expirer;
  readonly #sweeper: Sweeper;
  readonly #stopWatchingLayout: (() => void) | undefined;
  readonly #commits = new Set<Promise<unknown>>();

  constructor(name: string, owner: StoreOwner, settings: RedisSettings, subscriber: Subscriber) {
    this.#keyspace = new Keyspace(name, owner, settings, subscriber);
    this.#reader = new Reader(this.#keyspace);
    this.#leases = new Leases(this.#keyspace);
    this.#sweeper = new Sweeper(this.#keyspace);
    this.#committer = new Committer(this.#keyspace, this.#leases, this.#sweeper);
    this.#toucher = new Toucher(this.#keyspace);
    this.#expirer = new Expirer(this.#keyspace);
    if (settings.driver.isCluster) this.#stopWatchingLayout = watchLayout(name, this.#keyspace);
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
    const commit: Promise<CommitResult[]> = this.#committer
      .commit(changes)
      .then(finish, (error) => finish(changes.map(() => ({ status: 'failed', error }))));
    this.#commits.add(commit);
    return commit;
  }

  touch(touches: readonly StoreTouch[]): Promise<void> {
    return this.#toucher.touch(touches);
  }

  lease(
    id: StoreId,
    seen: string | null,
    tags: readonly string[],
    options?: LeaseOptions,
  ): Promise<LeaseResult> {
    return this.#leases.request(id, seen, tags, options?.share === true);
  }

  deleteByTag(
    tag: string,
    onDeleted: (records: readonly StoreRecord[]) => void,
    options?: ListOptions,
  ): Promise<void> {
    return deleteByTag(this.#keyspace, tag, onDeleted, options?.values !== false).catch(
      this.#disown,
    );
  }

  expire(id: StoreId, grace: number): Promise<boolean> {
    return this.#expirer.expire(id, grace).catch(this.#disown);
  }

  expireByTag(tag: string, grace: number): Promise<number> {
    return expireByTag(this.#keyspace, tag, grace).catch(this.#disown);
  }

  clear(): Promise<void> {
    return clear(this.#keyspace).catch(this.#disown);
  }

  async sweep(): Promise<void> {
    await this.#keyspace.enter();
    await this.#sweeper.sweep();
  }

  scan(tag?: string, options?: ListOptions): AsyncIterable<readonly StoreRecord[]> {
    return scanRecords(this.#keyspace, this.#reader, tag, options?.values !== false);
  }

  async close(): Promise<void> {
    this.#keyspace.isClosed = true;
    this.#sweeper.stop();
    this.#stopWatchingLayout?.();
    await allSettled(this.#commits);
    this.#keyspace.coherence.close();
    await this.#leases.releaseAll();
  }

  readonly #disown = (error: unknown): never => {
    this.#keyspace.coherence.disownChanges();
    throw error;
  };
}
