// The client is the application's, which may connect it late or select another database. Memory,
// leases, the channel and the circuit breakers all belong to the state that the client was in, so
// at such a change the cache's connection is replaced as a whole.
import { StoreUnavailableError } from '../errors.js';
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
import { withDeadline } from './deadline.js';
import type { Driver } from './driver.js';

/** All that a connection to Redis does. */
export type Connection = StoreConnection &
  Required<Pick<StoreConnection, 'expire' | 'expireByTag'>>;

export class FollowingConnection implements Connection {
  readonly #owner: StoreOwner;
  readonly #driver: Driver;
  readonly #timeout: number;
  readonly #connect: (owner: StoreOwner) => Connection;
  readonly #release: (() => void) | undefined;
  #connection: Connection;
  /** The database of `#connection`, or `undefined` if the client had yet to be connected. */
  #database: number | undefined;
  /** Until the server has confirmed `#database`. Calls wait, so as to use the right channel. */
  #starting: Promise<void> | undefined;
  #waitingCalls = 0;
  #replaced: Promise<unknown> | undefined;
  #closing: Promise<void> | undefined;

  constructor(
    owner: StoreOwner,
    { driver, timeout }: { driver: Driver; timeout: number },
    connect: (owner: StoreOwner) => Connection,
  ) {
    this.#owner = owner;
    this.#driver = driver;
    this.#timeout = timeout;
    this.#connect = connect;
    this.#release = driver.retain?.();
    this.#connection = this.#open();
  }

  isCoherent(): boolean {
    return this.#current().isCoherent();
  }

  isAvailable(): boolean {
    return this.#current().isAvailable();
  }

  read(ids: readonly StoreId[]): Promise<(StoreRecord | undefined)[]> {
    return this.#call((connection) => connection.read(ids));
  }

  check(id: StoreId, entry: StoreEntry): void {
    this.#connection.check(id, entry);
  }

  commit(changes: readonly StoreChange[]): Promise<CommitResult[]> {
    return this.#call((connection) => connection.commit(changes));
  }

  touch(touches: readonly StoreTouch[]): Promise<void> {
    return this.#call((connection) => connection.touch(touches));
  }

  lease(
    id: StoreId,
    seen: string | null,
    tags: readonly string[],
    options?: LeaseOptions,
  ): Promise<LeaseResult> {
    return this.#call((connection) => connection.lease(id, seen, tags, options));
  }

  expire(id: StoreId, grace: number): Promise<boolean> {
    return this.#call((connection) => connection.expire(id, grace));
  }

  deleteByTag(
    tag: string,
    onDeleted: (records: readonly StoreRecord[]) => void,
    options?: ListOptions,
  ): Promise<void> {
    return this.#callInOneDatabase((connection) => connection.deleteByTag(tag, onDeleted, options));
  }

  expireByTag(tag: string, grace: number): Promise<number> {
    return this.#callInOneDatabase((connection) => connection.expireByTag(tag, grace));
  }

  clear(): Promise<void> {
    return this.#callInOneDatabase((connection) => connection.clear());
  }

  sweep(): Promise<void> {
    return this.#call((connection) => connection.sweep());
  }

  async *scan(tag?: string, options?: ListOptions): AsyncGenerator<readonly StoreRecord[]> {
    const connection = await this.#call(async (current) => current);
    try {
      for await (const records of connection.scan(tag, options)) {
        this.#checkStillCurrent(connection);
        yield records;
      }
    } finally {
      this.#checkStillCurrent(connection);
    }
  }

  close(): Promise<void> {
    this.#closing ??= this.#close();
    return this.#closing;
  }

  async #close(): Promise<void> {
    // Calls that are waiting were made before this one.
    if (this.#waitingCalls > 0) await this.#starting;
    await Promise.all([this.#connection.close(), this.#replaced]).finally(this.#release);
  }

  #call<T>(call: (connection: Connection) => Promise<T>): Promise<T> {
    const connection = this.#current();
    if (!this.#starting || this.#closing) return call(connection);
    this.#waitingCalls++;
    return this.#starting.then(() => {
      this.#waitingCalls--;
      return call(this.#current());
    });
  }

  /** For work of many commands, which would otherwise do half its job in each database. */
  #callInOneDatabase<T>(call: (connection: Connection) => Promise<T>): Promise<T> {
    return this.#call((connection) =>
      call(connection).finally(() => this.#checkStillCurrent(connection)),
    );
  }

  #checkStillCurrent(connection: Connection): void {
    if (connection === this.#current()) return;
    throw new StoreUnavailableError(
      'The Redis client was connected, or given another database, while this call ran. Call again.',
    );
  }

  #current(): Connection {
    const hasChanged =
      this.#database === undefined
        ? this.#driver.isOpen()
        : this.#database !== this.#driver.database;
    if (hasChanged && !this.#closing) {
      const old = this.#connection;
      this.#connection = this.#open();
      this.#replaced = Promise.all([this.#replaced, old.close()]).then(
        () => {},
        (error) => this.#owner.onError(error),
      );
      this.#owner.onInvalidate(undefined);
    }
    return this.#connection;
  }

  #open(): Connection {
    const isOpen = this.#database !== undefined || this.#driver.isOpen();
    this.#database = isOpen ? this.#driver.database : undefined;
    const owner = this.#owner;
    const connection = this.#connect({
      now: () => owner.now(),
      wantsRemovals: () => owner.wantsRemovals(),
      onRemoval: (records, cause) => owner.onRemoval(records, cause),
      onInvalidateTag: (tag) => owner.onInvalidateTag(tag),
      onInvalidate: (ids) => {
        // Another database has other change counts, so a `SELECT` looks like a gap in the messages.
        if (ids === undefined) void this.#askDatabase();
        owner.onInvalidate(ids);
      },
      onError: (error) => {
        // It is no fault that a client has yet to be connected, until a call needs it.
        if (isOpen && connection === this.#connection) owner.onError(error);
      },
    });
    if (isOpen && this.#driver.askDatabase) {
      const starting: Promise<void> = this.#confirmDatabase(connection).then(() => {
        if (this.#starting === starting) this.#starting = undefined;
      });
      this.#starting = starting;
    }
    return connection;
  }

  /** A `SELECT` that comes before a connection's first heartbeat leaves no gap for it to notice. */
  async #confirmDatabase(connection: Connection): Promise<void> {
    // Every call waits for that heartbeat, and this one does nothing else.
    await connection.read([]).catch(() => {});
    const asking = this.#askDatabase();
    // In an outage, calls have waited long enough.
    if (connection.isCoherent()) await asking;
  }

  /** An old server, or an ACL, may refuse the question. The client's own word then stands. */
  #askDatabase(): Promise<void> | undefined {
    if (this.#closing) return undefined;
    const asking = this.#driver.askDatabase?.().then(() => void this.#current());
    return asking && withDeadline(asking, this.#timeout).catch(() => {});
  }
}
