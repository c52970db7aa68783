// What is used of `ioredis`, and of its fork `iovalkey`.
import type { Argument } from './driver.js';

interface Options {
  readonly host?: string;
  readonly port?: number;
  readonly keyPrefix?: string;
  readonly db?: number;
  readonly enableAutoPipelining?: boolean;
  readonly sentinels?: readonly unknown[] | null;
  readonly enableTLSForSentinelMode?: boolean;
  readonly tls?: object;
}

interface Stream {
  readonly remoteAddress?: string;
  readonly remotePort?: number;
  /** The name that Node looked up, if it was not given an address. */
  readonly _host?: string | null;
  unref(): void;
  destroy(): void;
}

/** The client's notes on one connection. */
interface Condition {
  readonly select?: number;
}

export interface IoRedis {
  readonly status: string;
  readonly isCluster?: boolean;
  readonly options: Options;
  readonly stream?: Stream;
  readonly condition?: Condition | null;
  /** Set from the loss of a connection until the next is ready. */
  readonly prevCondition?: Condition | null;
  pipeline(commands: unknown[][]): { exec(): Promise<[error: Error | null, reply: unknown][]> };
  nodes(role: 'master'): IoRedis[];
  refreshSlotsCache(): void;
  evalBuffer(args: Argument[]): Promise<unknown>;
  evalshaBuffer(args: Argument[]): Promise<unknown>;
  mgetBuffer(keys: string[]): Promise<unknown>;
  scan(...args: (string | number)[]): Promise<[string, string[]]>;
  client(subcommand: 'INFO'): Promise<unknown>;
  duplicate(options: object): IoRedis;
  duplicate(startupNodes: [], options: object): IoRedis;
  connect(): Promise<void>;
  disconnect(): void;
  subscribe(channel: string): Promise<unknown>;
  unsubscribe(channel: string): Promise<unknown>;
  on(event: string, listener: (channel: string, message: string) => void): IoRedis;
  off(event: string, listener: () => void): IoRedis;
}
