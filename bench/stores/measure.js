// One contender in one cell. Each message from the parent starts a turn; the reply is µs per call.
import { CELLS, KEYS, VALUE } from './cells.js';
import { CONTENDERS } from './contenders.js';

const TURN = 60;
/** One caller makes a few thousand calls a second, and V8 takes tens of thousands to settle. */
const WARM_UP = 6_000;
/** The clock costs as much as a hit, so each caller reads it once in this many calls. */
const CALLS_PER_READING = 8;

const [port, index, name] = process.argv.slice(2);
const { size, callers, operate } = CELLS[index];
const cache = CONTENDERS[name]({ port: Number(port), prefix: `p${process.pid}`, size });
let calls = 0;

async function runFor(duration) {
  const [callsBefore, start] = [calls, performance.now()];
  async function call() {
    while (performance.now() - start < duration) {
      for (let step = 0; step < CALLS_PER_READING; step++) await operate(cache, calls++);
    }
  }
  await Promise.all(Array.from({ length: callers }, call));
  return ((performance.now() - start) * 1_000) / (calls - callsBefore);
}

await cache.set(KEYS[0], VALUE);
await Promise.all(KEYS.map((key) => cache.set(key, VALUE)));
await runFor(WARM_UP);
process.on('message', async () => process.send(await runFor(TURN)));
process.send('ready');
