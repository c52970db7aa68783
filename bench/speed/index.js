import { geometricMean, mean, median, printTable } from '../support/figures.js';
import { takeTurns } from '../support/processes.js';
import { CELLS } from './cells.js';

const MEASURE = new URL('./measure.js', import.meta.url);
const TURNS = 12;

/** For each chosen cell, each contender's nanoseconds per operation in every round. */
async function measureGroup(group, { rounds, cells, contenders }) {
  const results = [];
  for (const [index, cell] of CELLS[group].entries()) {
    if (!cells.test(cell.name)) continue;
    const names = Object.keys(cell.makers).filter((name) => contenders.test(name));
    const samples = new Map(names.map((name) => [name, []]));
    for (let round = 0; round < rounds; round++) {
      for (const [name, turns] of await takeTurns(MEASURE, [group, index], names, TURNS)) {
        const [elapsed, requests] = ['elapsed', 'requests'].map((field) =>
          mean(turns.map((turn) => turn[field])),
        );
        samples.get(name).push((elapsed * 1e6) / requests);
      }
    }
    results.push({ cell, samples });
  }
  return results;
}

async function compare(title, group, options) {
  const results = await measureGroup(group, options);
  const names = [...new Set(results.flatMap(({ samples }) => [...samples.keys()]))].filter(
    (name) => name !== 'lru-cache',
  );
  const speeds = (samples, name) =>
    samples.get(name).map((time, round) => samples.get('lru-cache')[round] / time);
  const speed = (samples, name) => median(speeds(samples, name));
  const rows = results.map(({ cell, samples }) => {
    const byRound = speeds(samples, 'cortado');
    return [
      cell.name,
      median(samples.get('lru-cache')).toFixed(0),
      `${Math.min(...byRound).toFixed(2)} to ${Math.max(...byRound).toFixed(2)}`,
      ...names.map((name) => (samples.has(name) ? speed(samples, name).toFixed(2) : '')),
    ];
  });
  if (group === 'core' || group === 'keys') {
    const overall = (name) => geometricMean(results.map(({ samples }) => speed(samples, name)));
    rows.push(['geometric mean', '', '', ...names.map((name) => overall(name).toFixed(2))]);
  }
  printTable(title, ['cell', 'lru-cache, ns', 'cortado by round', ...names], rows);
}

export const speed = (options) => compare('Speed, times that of lru-cache', 'core', options);

export const keys = (options) => compare('Other keys, times lru-cache', 'keys', options);

export const memoize = (options) =>
  compare('A memoized function, times lru-cache wrapped by hand', 'memoize', options);

export const more = (options) => compare('Other uses, times lru-cache', 'more', options);

export async function managed(options) {
  const results = await measureGroup('managed', { ...options, contenders: /^/ });
  const names = [...results[0].samples.keys()].slice(1);
  const rows = results.map(({ cell, samples }) => {
    const core = samples.get('core');
    const cost = (name) => median(samples.get(name).map((time, round) => time / core[round]));
    return [cell.name, median(core).toFixed(0), ...names.map((name) => cost(name).toFixed(2))];
  });
  printTable('Cost of a hit, times an awaited core hit', ['cell', 'core, ns', ...names], rows);
}

export async function scaling(options) {
  const results = await measureGroup('scaling', options);
  const rows = [];
  for (let at = 0; at + 1 < results.length; at += 2) {
    const [small, large] = [results[at], results[at + 1]];
    const columns = ['cortado', 'Map'].flatMap((name) => {
      const [before, after] = [small, large].map(({ samples }) => median(samples.get(name)));
      return [(after / before).toFixed(2), `${before.toFixed(0)} to ${after.toFixed(0)}`];
    });
    rows.push([`${small.cell.label}, ${small.cell.keys} keys`, ...columns]);
  }
  printTable(
    'Cost of an operation at 1,000,000 entries, times that at 100,000',
    ['cell', 'cortado', 'ns', 'Map', 'ns'],
    rows,
  );
}
