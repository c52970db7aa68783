// One fault, met by every supported client at once, each with the settings that it comes with.
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { connect, IOREDIS, NODE_REDIS, VERSIONS } from '../stores/clients.js';
import { range } from '../stores/fixture.js';
import { coherent, fleet, hears, type Node } from '../stores/redis-nodes.js';
import {
  hasRedis,
  type RedisServer,
  startCluster,
  startSentinelSet,
} from '../stores/redis-servers.js';

const DEFAULTS = { timeout: '1s', maximumStaleness: '2s', leaseTime: '5s' } as const;
const KEYS = range(40);
const FAULTS = {
  killed: (server: RedisServer) => server.kill(),
  frozen: (server: RedisServer) => server.freeze(),
};

interface Pair {
  readonly name: string;
  readonly nodes: Node[];
}

async function pairOf(name: string, make: () => { connect(): Promise<unknown> }): Promise<Pair> {
  const open = fleet(DEFAULTS);
  const nodes = [open(await connect(make())), open(await connect(make()))];
  await retry(() => writeAll(nodes[0], 'before'));
  await retry(() => readsAll(nodes[1], 'before'));
  return { name, nodes };
}

const retry = (task: () => Promise<unknown>) =>
  vi.waitFor(task, { timeout: 40_000, interval: 200 });
const writeAll = ({ cache }: Node, value: string) =>
  Promise.all(KEYS.map((key) => cache.set(key, value)));
const readsAll = async ({ cache }: Node, value: string) =>
  expect(await Promise.all(KEYS.map((key) => cache.get(key)))).toEqual(KEYS.map(() => value));

/** Gives the pairs that did not come back, with the reason. */
async function stuck(pairs: Pair[]): Promise<string[]> {
  const recover = async ({ nodes: [writer, reader] }: Pair) => {
    await retry(() => writeAll(writer, 'after'));
    await retry(() => readsAll(reader, 'after'));
    await Promise.all([writer, reader].map(coherent));
    await retry(() => hears(reader, writer));
    await retry(() => hears(writer, reader));
    await retry(() => writer.cache.clear());
  };
  const outcomes = pairs.map((pair) =>
    recover(pair).then(
      () => [],
      (error) => [`${pair.name}: ${error}`],
    ),
  );
  return (await Promise.all(outcomes)).flat();
}

describe.skipIf(!hasRedis).each(Object.entries(FAULTS))('with a master %s', (fault, strike) => {
  test('every client of a Cluster follows the failover', async () => {
    const cluster = await startCluster({ replicas: true, nodeTimeout: 3_000 });
    onTestFinished(cluster.stop);
    const pairs: Pair[] = [];
    for (const [name, kinds] of Object.entries(VERSIONS)) {
      pairs.push(await pairOf(name, () => kinds.cluster(cluster.ports)));
    }
    await strike(cluster.servers[0]);
    expect(await stuck(pairs)).toEqual([]);
    expect(await cluster.replicas[0].cli('ROLE')).toMatch(/^master/);
  });

  test('clients of Sentinel follow the failover, and so do their subscribers', async () => {
    const set = await startSentinelSet({ downAfter: 2_000 });
    onTestFinished(set.stop);
    const pairs: Pair[] = [];
    for (const [name, kinds] of Object.entries(IOREDIS)) {
      // Without the detector, only the end of its connection makes the client ask again.
      for (const failoverDetector of fault === 'killed' ? [true, false] : [true]) {
        const make = () => {
          const client = kinds.sentinel(set, { failoverDetector });
          // The detector ends a client for good if that is asking a Sentinel at the same moment.
          const revive = () => client.connect().catch(() => {});
          if (failoverDetector) client.on('end', revive);
          onTestFinished(() => void client.off('end', revive));
          return client;
        };
        pairs.push(await pairOf(`${name}, failoverDetector: ${failoverDetector}`, make));
      }
    }
    for (const [name, kinds] of Object.entries(NODE_REDIS)) {
      pairs.push(await pairOf(name, () => kinds.sentinel(set)));
    }
    await strike(set.servers[0]);
    expect(await stuck(pairs)).toEqual([]);
    // A subscriber learns that its server is frozen only when a message is overdue.
    await retry(async () => {
      const subscribers = await set.servers[1].cli('CLIENT', 'LIST', 'TYPE', 'pubsub');
      const ours = subscribers.split('\n').filter((line) => !line.includes('name=sentinel-'));
      expect(ours).toHaveLength(2 * pairs.length);
    });
  });
});
