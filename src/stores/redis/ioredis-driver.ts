import { databaseIn } from './client-info.js';
import type { Argument, Driver, Line, LineEvents, Server } from './driver.js';
import type { IoRedis } from './ioredis.js';
import { standInFor } from './ioredis-stand-in.js';
import { watchForSilence } from './silence.js';

export function ioredisDriver(client: IoRedis): Driver {
  return client.isCluster ? clusterDriver(client) : singleDriver(client);
}

/** For one server, found by its address or through Sentinel. */
function singleDriver(client: IoRedis): Driver {
  const standIn = standInFor(client);
  const selected = () =>
    (client.prevCondition ?? client.condition)?.select ?? client.options.db ?? 0;
  let noted = selected();
  let database = noted;
  const follow = () => {
    if (selected() !== noted) database = noted = selected();
    return database;
  };
  // While it reconnects, `ioredis` 5 queues commands for the database that it was made with.
  const send = <Reply>(command: (target: IoRedis) => Promise<Reply>) =>
    client.prevCondition && client.prevCondition.select !== client.condition?.select
      ? Promise.reject(new Error('The client is reconnecting'))
      : standIn.send(command);
  const server: Server = {
    scan: (...args) => send((target) => scan(target, ...args)),
    dial: async (events) => lineLike(standIn.current, events),
  };
  return {
    isCluster: false,
    keyPrefix: String(client.options.keyPrefix ?? ''),
    get database() {
      return follow();
    },
    // The client's notes are wrong after a `SELECT` that failed, or that it did not recognise.
    async askDatabase() {
      follow();
      const asked = noted;
      const answer = databaseIn(await send((target) => target.client('INFO')));
      if (selected() === asked) database = answer ?? database;
    },
    isOpen: () => true,
    isReady: () => isPrompt(standIn.current),
    retain: () => standIn.retain(),
    evaluate: (...args) => send((target) => evaluate(target, ...args)),
    getMany: (keys) => send((target) => target.mgetBuffer(keys)),
    servers: () => [server],
  };
}

function clusterDriver(client: IoRedis): Driver {
  const standIn = standInFor(client);
  const isReady = () => standIn.current.status === 'ready';
  const watch = watchForSilence(() => isReady() && standIn.current.refreshSlotsCache());
  // Automatic pipelining may choose a script's server by its first argument, which is no key.
  const run = client.options.enableAutoPipelining ? evaluateAlone : evaluate;
  const serverOf = (node: IoRedis): Server => {
    const { host, port } = node.options;
    const isSame = ({ options }: IoRedis) => options.host === host && options.port === port;
    return {
      // The application's client may take over from its stand-in between two pages.
      scan: (...args) =>
        standIn.send((target) => scan(target.nodes('master').find(isSame) ?? node, ...args)),
      dial: async (events) => lineLike(node, events),
    };
  };
  return {
    isCluster: true,
    keyPrefix: String(client.options.keyPrefix ?? ''),
    database: 0,
    isOpen: () => true,
    isReady: () => isPrompt(standIn.current),
    retain: () => standIn.retain(),
    evaluate: (...args) => watch(standIn.send((target) => run(target, ...args))),
    getMany: (keys) => watch(standIn.send((target) => target.mgetBuffer(keys))),
    servers: () => standIn.current.nodes('master').map(serverOf),
  };
}

/** A client that has ended queues nothing, and its refusal names the cause of the outage. */
const isPrompt = ({ status }: IoRedis) => status === 'ready' || status === 'end';

type Evaluation = Parameters<Driver['evaluate']>;

function evaluate(client: IoRedis, ...[command, script, keys, args]: Evaluation): Promise<unknown> {
  const all: Argument[] = [script, `${keys.length}`, ...keys, ...args];
  return command === 'eval' ? client.evalBuffer(all) : client.evalshaBuffer(all);
}

async function evaluateAlone(
  client: IoRedis,
  ...[command, script, keys, args]: Evaluation
): Promise<unknown> {
  const all = [`${command}Buffer`, script, `${keys.length}`, ...keys, ...args];
  const [[error, reply]] = await client.pipeline([all]).exec();
  if (error) throw error;
  return reply;
}

function scan(node: IoRedis, cursor: string, pattern: string, count: number) {
  return node.scan(cursor, 'MATCH', pattern, 'COUNT', count);
}

function lineLike(node: IoRedis, { onMessage, onEnd }: LineEvents): Line {
  const address = node.options.sentinels ? masterOf(node) : {};
  const copy = node.duplicate({
    ...address,
    lazyConnect: true,
    retryStrategy: null,
  });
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

/**
 * Options that go straight to the server that a Sentinel client has found. A duplicate that asked
 * for itself could be told of another, would wait on each Sentinel that is down, and with
 * `failoverDetector` would keep connections to them that hold the process.
 */
function masterOf({ stream, options }: IoRedis): object {
  if (!stream?.remotePort) throw new Error('The client is not connected to a master');
  return {
    sentinels: null,
    // A certificate is checked against the name, if the Sentinel gave one.
    host: stream._host ?? stream.remoteAddress,
    port: stream.remotePort,
    tls: options.enableTLSForSentinelMode ? options.tls : undefined,
  };
}
