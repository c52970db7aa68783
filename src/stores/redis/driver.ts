// The little that the store needs of a client. No client package is imported, even for its types.

/** A client or Cluster client of `ioredis`, `iovalkey`, or `redis` from version 5. */
export interface RedisClient {
  /** All of them have this. The rest is checked when the store is made. */
  duplicate(...args: never[]): unknown;
}

/** A pool or Sentinel client of `redis`, which may have no `duplicate`. */
export interface RedisPool {
  withTypeMapping(...args: never[]): unknown;
}

export type Argument = string | Uint8Array;

/** In replies, strings are `Buffer`s. */
export interface Driver {
  readonly isCluster: boolean;
  /** What the client is set to put before each key. The driver adds it, but not to patterns. */
  readonly keyPrefix: string;
  /** The database that commands go to, as far as is known. The application may change it. Cheap. */
  readonly database: number;
  /** Corrects `database` by the server's word. Absent for a Cluster, which has only one. */
  askDatabase?(): Promise<void>;
  /** `false` while commands fail because the application has not connected its client. */
  isOpen(): boolean;
  /** Keeps what the driver itself opens, until the function that it returns is called. */
  retain?(): () => void;
  /** Whether a command would be sent or refused now, rather than queued. */
  isReady(): boolean;
  evaluate(
    command: 'eval' | 'evalsha',
    script: string,
    keys: readonly string[],
    args: Argument[],
  ): Promise<unknown>;
  /** `MGET`, for a server that is no Cluster. */
  getMany(keys: string[]): Promise<unknown>;
  /** The one server, or each master of the Cluster. */
  servers(): Server[];
}

export interface Server {
  scan(cursor: string, pattern: string, count: number): Promise<[cursor: string, keys: string[]]>;
  /** A new connection with the client's settings. It never reconnects, nor holds the process. */
  dial(events: LineEvents): Promise<Line>;
}

export interface LineEvents {
  onMessage(channel: string, message: string): void;
  /** May be called more than once. */
  onEnd(cause?: unknown): void;
}

/** A connection for subscriptions. */
export interface Line {
  connect(): Promise<unknown>;
  subscribe(channel: string): Promise<unknown>;
  unsubscribe(channel: string): Promise<unknown>;
  close(): void;
}
