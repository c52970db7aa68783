// The event loop's longest stall while a million entries expire at once: `stall.js CONTENDER KEYS`.
import { setImmediate, setTimeout } from 'node:timers/promises';
import { BACKGROUND_EXPIRY } from '../support/contenders.js';
import { KEYS } from '../support/keys.js';

const SIZE = 1_000_000;
const TIME_TO_FILL = 7_000;

const [contender, kind] = process.argv.slice(2);
const cache = await BACKGROUND_EXPIRY[contender](SIZE);
const deadline = performance.now() + TIME_TO_FILL;
for (let rank = 0; rank < SIZE; rank++) {
  cache.set(KEYS[kind](rank), rank, { ttl: Math.max(1, Math.ceil(deadline - performance.now())) });
}
// The garbage of the fill is no part of expiry, and sweeping it goes on for a while.
globalThis.gc();
await setTimeout(500);
if (performance.now() > deadline) throw new Error('The entries began to expire during the fill.');

let longest = 0;
for (let last = performance.now(); cache.size > 0; ) {
  await setImmediate();
  const now = performance.now();
  longest = Math.max(longest, now - last);
  last = now;
}
console.log(JSON.stringify({ longest, total: performance.now() - deadline }));
