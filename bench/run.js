// npm run bench -- [SUITE...] [--rounds N] [--cells PATTERN] [--contenders PATTERN] [--traces DIR]
import { cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { badDay } from './bad-day/index.js';
import { compress } from './compress.js';
import { memory, stall } from './footprint/index.js';
import { hitRate } from './hit-rate/index.js';
import { http } from './http/index.js';
import { next } from './next/index.js';
import { size } from './size.js';
import { sizingCost, sizingError } from './sizing/index.js';
import { keys, managed, memoize, more, scaling, speed } from './speed/index.js';
import { startUp } from './start-up/index.js';
import { stores } from './stores/index.js';

const SUITES = {
  speed,
  keys,
  memoize,
  'start-up': startUp,
  more,
  managed,
  scaling,
  memory,
  stall,
  stores,
  'bad-day': badDay,
  compress,
  http,
  next,
  size,
  'hit-rate': hitRate,
  'sizing-error': sizingError,
  'sizing-cost': sizingCost,
};

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    rounds: { type: 'string', default: '3' },
    cells: { type: 'string', default: '' },
    contenders: { type: 'string', default: '' },
    traces: { type: 'string' },
    chart: { type: 'string' },
  },
});
const options = {
  rounds: Number(values.rounds),
  cells: new RegExp(values.cells),
  // Every figure is relative to one of these two.
  contenders: new RegExp(`^(cortado|lru-cache)$|${values.contenders}`),
  traces: values.traces,
  chart: values.chart,
};

const suites = positionals.length > 0 ? positionals : ['speed', 'keys', 'memory'];
const unknown = suites.find((name) => !Object.hasOwn(SUITES, name));
if (unknown) throw new Error(`No suite "${unknown}". Use: ${Object.keys(SUITES).join(', ')}.`);
if (!(options.rounds >= 1)) throw new Error(`--rounds must be 1 or more, not "${values.rounds}".`);

console.log(`Node ${process.version}, ${cpus().length} × ${cpus()[0].model}`);
for (const name of suites) await SUITES[name](options);
