import { setTimeout as sleep } from 'node:timers/promises';
import type { Argument, Driver } from './driver.js';
import type { Cluster } from './node-redis.js';
import { AS_BYTES, AS_TEXT, commandsOf, notConnected, serverOf } from './node-redis-driver.js';
import { watchForSilence } from './silence.js';

/** No event says that `connect()` has failed, so its end is looked for this often. */
const CONNECT_POLL = 10;

type SlotRange = [first: number, last: number, master: [host: string, port: number]];

export function clusterDriver(cluster: Cluster): Driver {
  const isReady = () => cluster.isOpen && (cluster.isReady ?? cluster.masters.length > 0);
  const watch = watchForSilence(() => void followFailover(cluster).catch(() => {}));
  let connecting: Promise<void> | undefined;
  const connected = async () => {
    do await sleep(CONNECT_POLL, undefined, { ref: false });
    while (cluster.isOpen && !isReady());
    connecting = undefined;
  };
  const send = (key: string, args: Argument[]): Promise<unknown> => {
    if (isReady()) return watch(cluster.sendCommand(key, false, args, AS_BYTES));
    if (!cluster.isOpen) return notConnected();
    // Unlike a single client, a Cluster does not queue commands while it first connects.
    connecting ??= connected();
    return connecting.then(() => send(key, args));
  };
  return {
    ...commandsOf(send, cluster._options?.keyPrefix),
    isCluster: true,
    database: 0,
    isOpen: () => cluster.isOpen,
    isReady,
    servers: () =>
      cluster.masters.map((master) =>
        serverOf(async (task) => task(await cluster.nodeClient(master))),
      ),
  };
}

/**
 * Has the client read the slots again, if they have a master that it does not know of. One server
 * is asked first, because the client would wait for ever on a frozen one, and follow no redirection
 * meanwhile.
 */
async function followFailover(cluster: Cluster): Promise<void> {
  const live = cluster.masters.flatMap(({ client }) => (client?.isReady ? [client] : []));
  if (live.length === 0) return;
  const witness = live[Math.floor(Math.random() * live.length)];
  const ranges = (await witness.sendCommand(['CLUSTER', 'SLOTS'], AS_TEXT)) as SlotRange[];
  const known = new Set(cluster.masters.map(({ address }) => address));
  if (!cluster.isOpen || ranges.every(([, , [host, port]]) => known.has(`${host}:${port}`))) return;
  // The client changes the options that it is given.
  const options = { ...witness.options, socket: { ...witness.options?.socket } };
  await cluster._slots?.rediscover({ options });
}
