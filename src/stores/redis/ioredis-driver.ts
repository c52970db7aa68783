import type { Argument, Driver, Line, LineEvents, Server } from './driver.js';

/** What is used of `ioredis`, and of its fork `iovalkey`. */
export interface IoRedis {
  readonly status: string;
  readonly isCluster?: boolean;
  readonly options: { keyPrefix?: string; db?: number; enableAutoPipelining?: boolean };
  readonly stream?: { unref(): void; destroy(): void };
  pipeline(commands: unknown[][]): { exec(): Promise<[error: Error | null, reply: unknown][]> };
  nodes(role: 'master'): IoRedis[];
  evalBuffer(args: Argument[]): Promise<unknown>;
  evalshaBuffer(args: Argument[]): Promise<unknown>;
  mgetBuffer(keys: string[]): Promise<unknown>;
  scan(...args: (string | number)[]): Promise<[string, string[]]>;
  duplicate(options: object): IoRedis;
  connect(): Promise<void>;
  disconnect(): void;
  subscribe(channel: string): Promise<unknown>;
  unsubscribe(channel: string): Promise<unknown>;
  on(event: string, listener: (channel: string, message: string) => void): IoRedis;
}

export function ioredisDriver(client: IoRedis): Driver {
  // Automatic pipelining may choose a script's server by its first argument, which is no key.
  const misroutesScripts = client.isCluster && client.options.enableAutoPipelining;
  return {
    isCluster: client.isCluster === true,
    keyPrefix: String(client.options.keyPrefix ?? ''),
    database: client.options.db ?? 0,
    isReady: () => client.status === 'ready',
    evaluate(command, script, keys, args) {
      const all = [script, `${keys.length}`, ...keys, ...args];
      if (misroutesScripts) return sendAlone(client, [`${command}Buffer`, ...all]);
      return command === 'eval' ? client.evalBuffer(all) : client.evalshaBuffer(all);
    },
    getMany: (keys) => client.mgetBuffer(keys),
    servers: () => (client.isCluster ? client.nodes('master') : [client]).map(serverOf),
  };
}

async function sendAlone(client: IoRedis, command: Argument[]): Promise<unknown> {
  const [[error, reply]] = await client.pipeline([command]).exec();
  if (error) throw error;
  return reply;
}

function serverOf(node: IoRedis): Server {
  return {
    scan: (cursor, pattern, count) => node.scan(cursor, 'MATCH', pattern, 'COUNT', count),
    dial: async (events) => lineLike(node, events),
  };
}

function lineLike(node: IoRedis, { onMessage, onEnd }: LineEvents): Line {
  const copy = node.duplicate({ lazyConnect: true, retryStrategy: null });
  copy.on('message', onMessage).on('error', onEnd).on('close', onEnd);
  copy.on('connect', () => copy.stream?.unref());
  return {
    connect: () => copy.connect(),
    subscribe: (channel) => copy.subscribe(channel),
    unsubscribe: (channel) => copy.unsubscribe(channel),
    close() {
      // On a connection that has ended, this would set a timer that holds the process.
      if (copy.status !== 'end' && copy.status !== 'close') copy.disconnect();
      copy.stream?.destroy();
    },
  };
}
