// A new process's first work: `measure.js CONTENDER`. Prints milliseconds.
import { readThrough } from '../speed/operations.js';
import { PLAIN } from '../support/contenders.js';
import { KEYS } from '../support/keys.js';
import { createRandom, zipf } from '../support/workload.js';

const SIZE = 1_000;
const REQUESTS = 20_000;

const nextRank = zipf(5 * SIZE, 0.9, createRandom());
const keys = Array.from({ length: REQUESTS }, () => KEYS.string(nextRank()));

const start = performance.now();
const cache = await PLAIN[process.argv[2]](SIZE);
const ready = performance.now();
readThrough(cache, keys);
const end = performance.now();
console.log(JSON.stringify({ import: ready - start, requests: end - ready, both: end - start }));
