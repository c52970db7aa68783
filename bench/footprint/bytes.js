// Measures one contender's memory: `bytes.js CONTENDER KEYS SIZE STATE`.
import { PLAIN } from '../support/contenders.js';
import { KEYS } from '../support/keys.js';

const [contender, kind, sizeText, state] = process.argv.slice(2);
const size = Number(sizeText);
/** Several small caches are measured together, so that one page of noise does not show. */
const copies = state === 'empty' ? 200 : Math.ceil(200_000 / size);
const writes = { empty: 0, filled: size, churned: 3 * size }[state];

async function bytesInUse() {
  // Buffers are freed by a task that follows the collection.
  for (let pass = 0; pass < 3; pass++) {
    globalThis.gc();
    await new Promise((resolve) => setTimeout(resolve, 20));
  }
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

// The keys exist beforehand and the values are small integers, so only the cache is counted.
const keys = Array.from({ length: writes }, (_, rank) => KEYS[kind](rank));

async function build() {
  const cache = await PLAIN[contender](size);
  for (const key of keys) cache.set(key, 1);
  return cache;
}

const caches = [await build()];
const before = await bytesInUse();
for (let copy = 0; copy < copies; copy++) caches.push(await build());
const bytes = (await bytesInUse()) - before;
// Both lists are used here so that neither is collected before the second reading.
console.log(JSON.stringify({ bytes: bytes / (caches.length - 1), writes: keys.length }));
process.exit();
