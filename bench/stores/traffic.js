// Prints what one write, and one miss with its load, cost Redis when this many nodes listen, each on
// a connection of its own.
import { setTimeout as sleep } from 'node:timers/promises';
import { Redis } from 'ioredis';
import { createCacheManager } from '../../dist/esm/manager/index.js';
import { redisStore } from '../../dist/esm/redis.js';
import { KEYS, VALUE } from './cells.js';
import { HOST } from './server.js';

const WRITES = 100;
const MISSES = 1_000;

const [port, count] = process.argv.slice(2).map(Number);
const connect = () => new Redis({ host: HOST, port });
// Heartbeats are put off, so that they are not counted.
const settings = { prefix: `shop-${count}`, timeout: '1m', maximumStaleness: '1h' };
const nodes = Array.from({ length: count }, () =>
  createCacheManager().createCache('users', {
    store: redisStore({ client: connect(), ...settings }),
  }),
);
await Promise.all(nodes.map((node) => node.has('connect')));

const observer = connect();
async function readTotals() {
  const info = await observer.info();
  const field = (name) => Number(info.match(new RegExp(`^${name}:(.+)`, 'm'))[1]);
  return {
    notices: nodes.reduce((sum, node) => sum + node.storeStatus().invalidationCount, 0),
    bytes: field('total_net_output_bytes'),
    microseconds: (field('used_cpu_sys') + field('used_cpu_user')) * 1e6,
  };
}

async function costOf(times, operate) {
  const before = await readTotals();
  for (let turn = 0; turn < times; turn++) await operate(turn);
  const totals = await readTotals();
  // Messages come in order, so a node that has heard of this write has heard of all before it.
  await nodes[0].set('mark', times);
  for (const node of nodes) while ((await node.get('mark')) !== times) await sleep(10);
  const { notices } = await readTotals();
  const after = { ...totals, notices: notices - (count - 1) };
  return Object.keys(after).map((name) => (after[name] - before[name]) / times);
}

// This loads the scripts, and gives each node a copy of the mark.
await nodes[0].getOrLoad('mark', () => 0);
await Promise.all(nodes.map((node) => node.get('mark')));
const costs = {
  write: await costOf(WRITES, (turn) => nodes[0].set(KEYS[turn], VALUE)),
  miss: await costOf(MISSES, (turn) => nodes[0].getOrLoad(`absent:${turn}`, () => VALUE)),
};
process.stdout.write(JSON.stringify(costs), () => process.exit());
