import { Buffer } from 'node:buffer';
import type { Argument, Driver, Line, LineEvents, Server } from './driver.js';

interface Options {
  readonly keyPrefix?: string | Buffer;
  readonly database?: number;
  readonly socket?: object;
}

interface Client {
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

interface Cluster {
  readonly isOpen: boolean;
  readonly masters: readonly object[];
  readonly _options?: Options;
  nodeClient(node: object): Client | Promise<Client>;
  sendCommand(key: string, readonly: boolean, args: Argument[], options: object): Promise<unknown>;
}

/** What is used of the `redis` package. */
export type NodeRedis = Client | Cluster;

/** The protocol marks a string with `$`, and the client maps types by that byte. */
const AS_BYTES = { typeMapping: { 36: Buffer } };
const AS_TEXT = { typeMapping: {} };

export function nodeRedisDriver(client: NodeRedis): Driver {
  const isCluster = 'nodeClient' in client;
  const options = isCluster ? client._options : client.options;
  // `sendCommand` sends its arguments as they are, without the client's prefix.
  const keyPrefix = String(options?.keyPrefix ?? '');
  const send = (key: string, args: Argument[]) =>
    isCluster ? client.sendCommand(key, false, args, AS_BYTES) : client.sendCommand(args, AS_BYTES);
  return {
    isCluster,
    keyPrefix,
    database: options?.database ?? 0,
    isReady: () => (isCluster ? client.isOpen : client.isReady),
    evaluate(command, script, keys, args) {
      const names = keys.map((key) => keyPrefix + key);
      return send(names[0], [command.toUpperCase(), script, `${names.length}`, ...names, ...args]);
    },
    getMany: (keys) => send(keyPrefix + keys[0], ['MGET', ...keys.map((key) => keyPrefix + key)]),
    servers: () =>
      isCluster
        ? client.masters.map((master) => serverOf(() => client.nodeClient(master)))
        : [serverOf(() => client)],
  };
}

function serverOf(reach: () => Client | Promise<Client>): Server {
  return {
    async scan(cursor, pattern, count) {
      const command = ['SCAN', cursor, 'MATCH', pattern, 'COUNT', `${count}`];
      return (await (await reach()).sendCommand(command, AS_TEXT)) as [string, string[]];
    },
    dial: async (events) => lineLike(await reach(), events),
  };
}

function lineLike(node: Client, { onMessage, onEnd }: LineEvents): Line {
  const socket = { ...node.options?.socket, reconnectStrategy: false };
  const copy = node.duplicate({ socket, clientSideCache: undefined });
  copy.on('error', onEnd).on('end', onEnd).unref();
  return {
    connect: () => copy.connect(),
    subscribe: (channel) => copy.subscribe(channel, (message) => onMessage(channel, message)),
    unsubscribe: (channel) => copy.unsubscribe(channel),
    close() {
      if (copy.isOpen) copy.destroy();
    },
  };
}
