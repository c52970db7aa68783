// The driver for one connection of the `redis` package, and the parts that its others share.
import { Buffer } from 'node:buffer';
import { databaseIn } from './client-info.js';
import type { Argument, Driver, Line, LineEvents, Server } from './driver.js';
import type { Borrow, Client } from './node-redis.js';

/** The protocol marks a string with `$`, and the client maps types by that byte. */
export const AS_BYTES = { typeMapping: { 36: Buffer } };
export const AS_TEXT = { typeMapping: {} };

export function clientDriver(client: Client): Driver {
  const borrow: Borrow = (task) => (client.isOpen ? task(client) : notConnected());
  return singleDriver(borrow, {
    keyPrefix: client.options?.keyPrefix,
    database: client.options?.database,
    isOpen: () => client.isOpen,
    isReady: () => client.isReady,
  });
}

export function notConnected(): Promise<never> {
  return Promise.reject(
    new Error('The client is closed: its connect() has not been called, or it has ended'),
  );
}

interface Traits extends Pick<Driver, 'isOpen' | 'isReady'> {
  readonly keyPrefix: string | Buffer | undefined;
  readonly database?: number | undefined;
}

/** A driver for one server, however its connections are come by. */
export function singleDriver(borrow: Borrow, traits: Traits): Driver {
  // The client keeps to itself which database it has selected, so only the server can say.
  let database = traits.database;
  const send = (_key: string, args: Argument[]) =>
    borrow((client) => client.sendCommand(args, AS_BYTES));
  return {
    ...commandsOf(send, traits.keyPrefix),
    isCluster: false,
    get database() {
      return database ?? 0;
    },
    askDatabase: () =>
      borrow(async (client) => {
        database ??= client.options?.database;
        database = databaseIn(await client.sendCommand(['CLIENT', 'INFO'], AS_TEXT)) ?? database;
      }),
    isOpen: traits.isOpen,
    isReady: traits.isReady,
    servers: () => [serverOf(borrow)],
  };
}

/** `sendCommand` sends its arguments as they are, so the client's prefix is added here. */
export function commandsOf(
  send: (key: string, args: Argument[]) => Promise<unknown>,
  prefix: string | Buffer | undefined,
): Pick<Driver, 'keyPrefix' | 'evaluate' | 'getMany'> {
  const keyPrefix = String(prefix ?? '');
  return {
    keyPrefix,
    evaluate(command, script, keys, args) {
      const names = keys.map((key) => keyPrefix + key);
      return send(names[0], [command.toUpperCase(), script, `${names.length}`, ...names, ...args]);
    },
    getMany: (keys) => send(keyPrefix + keys[0], ['MGET', ...keys.map((key) => keyPrefix + key)]),
  };
}

export function serverOf(borrow: Borrow): Server {
  return {
    scan(cursor, pattern, count) {
      const command = ['SCAN', cursor, 'MATCH', pattern, 'COUNT', `${count}`];
      return borrow(
        (client) => client.sendCommand(command, AS_TEXT) as Promise<[string, string[]]>,
      );
    },
    dial: (events) => borrow(async (client) => lineLike(client, events)),
  };
}

function lineLike(node: Client, { onMessage, onEnd }: LineEvents): Line {
  // A subscriber is idle for as long as nothing changes, which `socketTimeout` takes for a fault.
  const socket = { ...node.options?.socket, reconnectStrategy: false, socketTimeout: undefined };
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
