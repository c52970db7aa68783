// Prints what one write costs Redis when this many nodes listen, each on a connection of its own.
import { setTimeout as sleep } from 'node:timers/promises';
import { Redis } from 'ioredis';
import { createCacheManager } from '../../dist/esm/manager/index.js';
import { redisStore } from '../../dist/esm/redis.js';
import { KEYS, VALUE } from './cells.js';
import { HOST } from './server.js';

const WRITES = 100;

const [port, count] = process.argv.slice(2).map(Number);
const connect = () => new Redis({ host: HOST, port });
// Heartbeats are put off, so that they are not counted.
const settings = { prefix: 'shop', timeout: '1m', maximumStaleness: '1h' };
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

const before = await readTotals();
for (const key of KEYS.slice(0, WRITES)) await nodes[0].set(key, VALUE);
while (nodes.slice(1).some((node) => node.storeStatus().invalidationCount < WRITES))
  await sleep(10);
const after = await readTotals();
const perWrite = Object.keys(after).map((name) => (after[name] - before[name]) / WRITES);
process.stdout.write(JSON.stringify(perWrite), () => process.exit());
