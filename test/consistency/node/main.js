// A node: one process with one open cache, on which several callers make random calls.
import { setTimeout as sleep } from 'node:timers/promises';
import { KEYS } from '../keys.js';
import { seeded } from '../random.js';
import { Backend } from './backend.js';
import { Caller } from './caller.js';
import { openCache } from './open.js';
import { Recorder } from './recorder.js';

const CALLERS = 3;

const settings = JSON.parse(process.argv[2]);
const { name, seed, historyPath } = settings;

/** What the run wants of the node. With no `mix` of calls to make, it only reads. */
const orders = { mix: undefined, skew: 0, ...settings.orders };
process.on('message', (changed) => Object.assign(orders, { mix: undefined }, changed));
process.on('disconnect', () => process.kill(process.pid, 'SIGKILL'));

const wallClock = Date.now;
Date.now = () => wallClock() + orders.skew;

let valueCount = 0;
const newValue = () => `${name}.${++valueCount}`;
const recorder = new Recorder(historyPath, () => cache.storeStatus());
const backend = new Backend(recorder, seeded(seed, name, 'backend'), newValue);

/** `refresh` takes no loader, so the cache's own stands for that of the oldest call under way. */
const refreshes = new Set();
const cache = await openCache(settings, (key, context) =>
  [...refreshes].find((call) => call.key === key).loader(key, context),
);

function refresh(key) {
  const call = { key, loader: backend.loaderFor({ tags: [], isRefresh: true }) };
  refreshes.add(call);
  return cache.refresh(key).finally(() => refreshes.delete(call));
}

async function keepCalling(index) {
  const random = seeded(seed, name, index);
  const caller = new Caller({ cache, recorder, backend, newValue, refresh }, random);
  const share = KEYS.filter((_, at) => at % CALLERS === index);
  for (;;) {
    const { mix } = orders;
    await (mix ? caller[random.weighted({ ...mix, ...settings.ownMix })]() : caller.getAll(share));
    await sleep(mix ? random.below(8) : 40);
  }
}

await Promise.all(Array.from({ length: CALLERS }, (_, index) => keepCalling(index)));
