// `replayDeletes`. One rule keeps a replay in order with this node's other calls: a call that a
// queued removal concerns makes that removal first, and fails if it cannot. So no record is served
// that was to be removed, and no write is made that a replay would undo. Other calls go straight
// on, which matters while only one master of a Cluster is down.
import type {
  CommitResult,
  LeaseOptions,
  LeaseResult,
  ListOptions,
  StoreChange,
  StoreEntry,
  StoreId,
  StoreOwner,
  StoreRecord,
  StoreTouch,
} from '../store.js';
import type { Connection } from './following-connection.js';
import type { Removal, ReplayQueue } from './replay-queue.js';
import { Replayer } from './replayer.js';

export class ReplayingConnection implements Connection {
  readonly #connection: Connection;
  readonly #replayer: Replayer;
  readonly #queue: ReplayQueue;
  readonly #timeout: number;
  readonly #commits = new Set<Promise<unknown>>();
  #closing: Promise<void> | undefined;

  constructor(name: string, connection: Connection, owner: StoreOwner, timeout: number) {
    this.#connection = connection;
    this.#replayer = new Replayer(name, connection, owner);
    this.#queue = this.#replayer.queue;
    this.#timeout = timeout;
  }

  isCoherent(): boolean {
    return this.#connection.isCoherent();
  }

  isAvailable(): boolean {
    return this.#connection.isAvailable();
  }

  check(id: StoreId, entry: StoreEntry): void {
    this.#connection.check(id, entry);
  }

  read(ids: readonly StoreId[]): Promise<(StoreRecord | undefined)[]> {
    const read = () => this.#connection.read(ids);
    return this.#fetch(ids, read, (records) => records.flatMap((record) => record?.tags ?? []));
  }

  lease(
    id: StoreId,
    seen: string | null,
    tags: readonly string[],
    options?: LeaseOptions,
  ): Promise<LeaseResult> {
    const lease = () => this.#connection.lease(id, seen, tags, options);
    const fetch = () =>
      this.#fetch([id], lease, (result) =>
        result.status === 'changed' ? result.current.tags : [],
      );
    return this.#after([], tags, fetch);
  }

  async *scan(tag?: string, options?: ListOptions): AsyncGenerator<readonly StoreRecord[]> {
    await this.#replayer.replay(this.#queue.select());
    yield* this.#connection.scan(tag, options);
  }

  commit(changes: readonly StoreChange[]): Promise<CommitResult[]> {
    const committing =
      this.#queue.size === 0 ? this.#connection.commit(changes) : this.#commitInTurn(changes);
    const commit = committing.then((results) => {
      this.#commits.delete(commit);
      for (const [index, result] of results.entries()) {
        const { id, entry, ifVersion, lease } = changes[index];
        if (result.status !== 'failed' || entry || ifVersion !== undefined || lease) continue;
        this.#replayer.remember({ of: 'id', id }, result.error);
      }
      return results;
    });
    this.#commits.add(commit);
    return commit;
  }

  /** A touch keeps the record's version, so it neither serves a record nor outlasts a replay. */
  touch(touches: readonly StoreTouch[]): Promise<void> {
    return this.#connection.touch(touches);
  }

  expire(id: StoreId, grace: number): Promise<boolean> {
    const expire = () => this.#connection.expire(id, grace);
    return this.#remove({ of: 'id', id, grace }, this.#after([id], [], expire));
  }

  deleteByTag(
    tag: string,
    onDeleted: (records: readonly StoreRecord[]) => void,
    options?: ListOptions,
  ): Promise<void> {
    const deleteByTag = () => this.#connection.deleteByTag(tag, onDeleted, options);
    return this.#remove({ of: 'tag', tag }, this.#after([], [tag], deleteByTag));
  }

  expireByTag(tag: string, grace: number): Promise<number> {
    const expireByTag = () => this.#connection.expireByTag(tag, grace);
    return this.#remove({ of: 'tag', tag, grace }, this.#after([], [tag], expireByTag));
  }

  clear(): Promise<void> {
    const clear = () => this.#connection.clear();
    return this.#remove({ of: 'all' }, this.#after([], [], clear));
  }

  sweep(): Promise<void> {
    return this.#connection.sweep();
  }

  close(): Promise<void> {
    this.#closing ??= Promise.all(this.#commits).then(() => this.#replayer.close(this.#timeout));
    return this.#closing;
  }

  /** Makes the removals that concern these ids and tags, and then the call. */
  #after<T>(ids: readonly StoreId[], tags: readonly string[], call: () => Promise<T>): Promise<T> {
    const due = this.#queue.size === 0 ? [] : this.#queue.select(ids, tags);
    if (due.length === 0) return call();
    return this.#replayer.replay(due).then(() => this.#after(ids, tags, call));
  }

  /** A record's tags are known only once it is here. If one was to be removed, it is fetched again. */
  #fetch<T>(
    ids: readonly StoreId[],
    fetch: () => Promise<T>,
    tagsIn: (fetched: T) => readonly string[],
  ): Promise<T> {
    if (this.#queue.size === 0) return fetch();
    return this.#after(ids, [], async () => {
      // Taken now, since the background may make a removal just after the record was read.
      const queued = this.#queue.select([]);
      const fetched = await fetch();
      const tags = new Set(tagsIn(fetched));
      const due = queued.filter((removal) => removal.of === 'tag' && tags.has(removal.tag));
      if (due.length === 0) return fetched;
      await this.#replayer.replay(due);
      return this.#fetch(ids, fetch, tagsIn);
    });
  }

  /** Each change waits for what concerns it, and fails alone. */
  async #commitInTurn(changes: readonly StoreChange[]): Promise<CommitResult[]> {
    const dueFor = ({ id, entry, ifVersion, lease, returnPrevious }: StoreChange) => {
      // Such a change looks at the present record, which may have any tag. A lease has seen it.
      const looks = !lease && (ifVersion !== undefined || returnPrevious);
      return this.#queue.select([id], looks ? undefined : (entry?.tags ?? []));
    };
    const commit = async (change: StoreChange): Promise<CommitResult> => {
      try {
        for (let due = dueFor(change); due.length > 0; due = dueFor(change)) {
          await this.#replayer.replay(due);
        }
      } catch (error) {
        void change.lease?.release();
        return { status: 'failed', error: error as Error };
      }
      return (await this.#connection.commit([change]))[0];
    };
    return Promise.all(changes.map(commit));
  }

  #remove<T>(removal: Removal, removing: Promise<T>): Promise<T> {
    return removing.catch((error) => {
      this.#replayer.remember(removal, error);
      throw error;
    });
  }
}
