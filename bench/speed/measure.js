// One contender in one cell, timed a turn at a time: `measure.js GROUP INDEX CONTENDER`.
import { setImmediate } from 'node:timers/promises';
import { KEYS } from '../support/keys.js';
import { createRandom, zipf } from '../support/workload.js';
import { CELLS } from './cells.js';

const EXPONENT = 0.9;
const WIDTH = 5;
/** A multiple of five, so that each of the five caches keeps to its own kind of key. */
const BATCH = 20_000;
const TURN_MILLISECONDS = 40;

const [group, index, contender] = process.argv.slice(2);
const { makers, size, keys: kind, stream, fill, run } = CELLS[group][index];

const count = stream === 'resident' ? size : size * WIDTH;
const tables = (kind === 'both' ? ['string', 'integer'] : [kind]).map((name) =>
  Array.from({ length: count }, (_, rank) => KEYS[name](rank)),
);
let cursor = 0;
const nextRank =
  stream === 'fresh' ? () => cursor++ % count : zipf(count, EXPONENT, createRandom());
const batch = new Array(BATCH).fill(undefined);

/** Keys are drawn outside the timed part, and never replayed. */
function nextBatch() {
  for (let at = 0; at < BATCH; at++) batch[at] = tables[(at % 5) % tables.length][nextRank()];
  return batch;
}

const cache = await makers[contender](size, kind);
if (stream === 'resident') await fill(cache, tables[0]);
const warmUp = Math.max(stream === 'wide' ? 3 * size : 0, stream === 'fresh' ? BATCH : 600_000);
for (let done = 0; done < warmUp; done += BATCH) await run(cache, nextBatch());
globalThis.gc();

process.on('message', async () => {
  let elapsed = 0;
  let requests = 0;
  for (const end = performance.now() + TURN_MILLISECONDS; performance.now() < end; ) {
    const keys = nextBatch();
    // Timers get their turn, as they would between requests.
    await setImmediate();
    const start = performance.now();
    await run(cache, keys);
    elapsed += performance.now() - start;
    requests += BATCH;
  }
  process.send({ elapsed, requests });
});
process.send('ready');
