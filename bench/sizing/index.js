// How far sizing advice is from full simulation, and what it costs, on the long public traces.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createCache } from '../../dist/esm/index.js';
import { readRequests } from '../hit-rate/traces.js';
import { readThrough } from '../speed/operations.js';
import { geometricMean, mean, median, printTable } from '../support/figures.js';
import { takeTurns } from '../support/processes.js';

const MEASURE = new URL('./measure.js', import.meta.url);
const TRACES = ['loop', 'orm-busy', 'scarab-recs', 'oltp', 'gcc', 'shift'];
const BOUNDS = [2_000, 5_000, 15_000, 50_000];
const SLICES = 20;
const PASSES = 5;
const HEADER = ['trace', ...BOUNDS.map((bound) => bound.toLocaleString('en-US'))];

/** Prints a figure for each trace and bound, and their averages. */
async function tabulate(title, { traces, cells }, average, format, figureOf) {
  if (!traces) throw new Error('This suite needs --traces DIR: see docs/performance.md.');
  const rows = [];
  for (const trace of TRACES.filter((name) => cells.test(name))) {
    const { ids } = await readRequests(traces, trace);
    const figures = [];
    for (const bound of BOUNDS) figures.push(await figureOf(ids, bound));
    rows.push([trace, figures]);
  }
  const all = rows.map(([, figures]) => figures);
  rows.push(['mean', BOUNDS.map((_, at) => average(all.map((figures) => figures[at])))]);
  printTable(
    `${title}: ${format(average(all.flat()))} overall`,
    HEADER,
    rows.map(([name, figures]) => [name, ...figures.map(format)]),
  );
}

/** Each round is one hash seed, and so one sample of the keys. */
export function sizingError(options) {
  const title = 'Mean error of sizing advice, in points';
  const format = (error) => error.toFixed(2);
  return tabulate(title, options, mean, format, (ids, maximumSize) => {
    const simulated = new Map();
    const errors = [];
    for (let randomSeed = 1; randomSeed <= options.rounds; randomSeed++) {
      const cache = createCache({ maximumSize, sizingAdvice: true, randomSeed });
      readThrough(cache, ids);
      const { isReady, estimates } = cache.sizingAdvice();
      if (!isReady) throw new Error(`No advice at ${maximumSize} after ${ids.length} requests.`);
      for (const { maximum, hitRate } of estimates) {
        if (!simulated.has(maximum)) {
          const real = createCache({ maximumSize: maximum, randomSeed: 0 });
          simulated.set(maximum, readThrough(real, ids) / ids.length);
        }
        errors.push(100 * Math.abs(hitRate - simulated.get(maximum)));
      }
    }
    return mean(errors);
  });
}

export async function sizingCost(options) {
  const folder = mkdtempSync(join(tmpdir(), 'cortado-bench-'));
  const file = join(folder, 'trace.json');
  const format = (speed) => speed.toFixed(2);
  try {
    for (const keys of ['string', 'integer']) {
      const title = `Speed with sizing advice, times that without, ${keys} keys`;
      await tabulate(title, options, geometricMean, format, async (ids, bound) => {
        writeFileSync(file, JSON.stringify(ids.slice(0, 1_250_000)));
        const speeds = [];
        for (let round = 0; round < options.rounds; round++) {
          const args = [file, keys, bound, SLICES];
          const times = await takeTurns(MEASURE, args, ['plain', 'advising'], PASSES * SLICES);
          speeds.push(mean(times.get('plain')) / mean(times.get('advising')));
        }
        return median(speeds);
      });
    }
  } finally {
    rmSync(folder, { recursive: true });
  }
}
