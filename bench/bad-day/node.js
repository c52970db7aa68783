// One node. It says when it is ready, is told when the day starts, and sends back what it saw.
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { CONTENDERS } from './contenders.js';
import { END, GRACE, KEYS, now, phaseAt, phaseNamed, REQUESTS_PER_SECOND, TTL } from './day.js';

/** A request that has no answer this long after the day's end has failed. */
const PATIENCE = 1_000;
const PROBE_INTERVAL = 20;

const [port, index, round, name] = process.argv.slice(2);
const cache = await CONTENDERS[name](Number(port));
await cache.get('connect');
process.send('ready');
const [{ start }] = await once(process, 'message');

const clock = () => now() - start;
const until = (time) => sleep(Math.max(0, time - clock()));
const requests = [];
const backendCalls = [];
/** The longest that a request was sent after it was due. */
let lag = 0;

async function backend(key) {
  const { delay, fails } = phaseAt(clock()).backend;
  backendCalls.push(clock());
  await sleep(delay);
  if (fails) throw new Error('The backend is down.');
  return { key, readAt: clock() };
}

async function send(key, at) {
  const request = { at, latency: END + PATIENCE - at, readAt: undefined };
  requests.push(request);
  const value = await cache.getOrLoad(key, () => backend(key)).catch(() => undefined);
  request.latency = clock() - at;
  if (value?.key === key) request.readAt = value.readAt;
}

/**
 * Open loop: requests arrive at random whether or not earlier ones have been answered, and latency
 * runs from when each was due. The seed is the same for every contender.
 */
async function sendTraffic() {
  let state = 1 + Number(index) + 16 * Number(round);
  const random = () => {
    state = (state * 48_271) % 2_147_483_647;
    return state / 2_147_483_647;
  };
  // Before the day every node reads every key, at a pace that spreads their deadlines.
  for (let key = 0; key < KEYS; key++) {
    const at = TTL * (key / KEYS - 1) + 20 * Number(index);
    await until(Math.min(at, -1));
    void send(`key ${key}`, Math.min(at, -1));
  }
  const gap = () => (-1_000 / REQUESTS_PER_SECOND) * Math.log(random());
  for (let at = 0; at < END; at += gap()) {
    while (clock() < at) await until(at);
    lag = Math.max(lag, clock() - at);
    void send(`key ${Math.floor(random() * KEYS)}`, at);
  }
}

/** From Redis's return the first node rewrites one lasting key. Gives when this node saw that. */
async function probe() {
  const isWriter = index === '0';
  await until(-TTL);
  if (isWriter) await cache.set('probe', 'before', GRACE);
  await until(0);
  await cache.get('probe');
  await until(phaseNamed('Redis back').start);
  for (; clock() < END; await sleep(PROBE_INTERVAL)) {
    if (isWriter) cache.set('probe', 'after', GRACE).catch(() => {});
    else if ((await cache.get('probe')) === 'after') return clock();
  }
  return isWriter ? 0 : Infinity;
}

const probed = probe();
await sendTraffic();
await until(END + PATIENCE);
const sawWriteAt = await Promise.race([probed, Infinity]);
process.send({ requests, backendCalls, sawWriteAt, lag }, () => process.exit());
