// What is used of the `redis` package. Members that start with `_` are in its published types.
import type { Argument } from './driver.js';

export interface Options {
  readonly keyPrefix?: string | Buffer;
  readonly database?: number;
  readonly socket?: object;
}

export interface Client {
  readonly isOpen: boolean;
  readonly isReady: boolean;
  readonly options?: Options;
  sendCommand(args: Argument[], options: object): Promise<unknown>;
  duplicate(options: object): Client;
  connect(): Promise<unknown>;
  destroy(): void;
  unref(): void;
  subscribe(channel: string, listener: (message: string, channel: string) => void): Promise<void>;
  unsubscribe(channel: string): Promise<void>;
  on(event: string, listener: () => void): Client;
}

export interface ClusterNode {
  /** `host:port`, as the Cluster announces it. */
  readonly address: string;
  readonly client?: Client;
}

export interface Cluster {
  readonly isOpen: boolean;
  /** From version 6. */
  readonly isReady?: boolean;
  readonly masters: readonly ClusterNode[];
  readonly _options?: Options;
  readonly _slots?: { rediscover(startWith: Pick<Client, 'options'>): Promise<void> };
  nodeClient(node: ClusterNode): Client | Promise<Client>;
  sendCommand(key: string, readonly: boolean, args: Argument[], options: object): Promise<unknown>;
}

/** Runs a task with a connection that is the task's until it ends. */
export type Borrow = <T>(task: (client: Client) => Promise<T>) => Promise<T>;

export interface Pool {
  readonly isOpen: boolean;
  readonly idleClients: number;
  readonly _keyPrefix?: string | Buffer;
  readonly execute: Borrow;
}

export interface Sentinel {
  readonly isOpen: boolean;
  readonly isReady: boolean;
  readonly _keyPrefix?: string | Buffer;
  _execute<T>(isReadonly: false, task: (client: Client) => Promise<T>): Promise<T>;
}
