// Replays a trace a slice at a time: `measure.js FILE KEYS BOUND SLICES CONTENDER`.
import { readFileSync } from 'node:fs';
import { createCache } from '../../dist/esm/index.js';
import { readThrough } from '../speed/operations.js';
import { KEYS } from '../support/keys.js';

const [file, kind, bound, slices, contender] = process.argv.slice(2);
const known = [];
const requests = JSON.parse(readFileSync(file, 'utf8')).map((id) => (known[id] ??= KEYS[kind](id)));
const length = Math.ceil(requests.length / slices);
const parts = Array.from({ length: slices }, (_, at) =>
  requests.slice(at * length, (at + 1) * length),
);
const create = () =>
  createCache({ maximumSize: Number(bound), sizingAdvice: contender === 'advising' });

// The shadows' code runs rarely, so it takes a few passes to be compiled as it would be in a server.
for (let done = 0; done < 3_000_000; done += requests.length) {
  const cache = create();
  for (const part of parts) readThrough(cache, part);
}
globalThis.gc();

let cache;
let turn = 0;
process.on('message', () => {
  if (turn % parts.length === 0) cache = create();
  const start = performance.now();
  readThrough(cache, parts[turn++ % parts.length]);
  process.send(performance.now() - start);
});
process.send('ready');
