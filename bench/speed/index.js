import { geometricMean, median, printTable } from '../support/figures.js';
import { alternate, measureIn } from '../support/processes.js';
import { CELLS } from './cells.js';

const MEASURE = new URL('./measure.js', import.meta.url);

/** For each chosen cell, each contender's nanoseconds per operation in every round. */
function measureGroup(group, { rounds, cells, contenders }) {
  return [...CELLS[group].entries()]
    .filter(([, cell]) => cells.test(cell.name))
    .map(([index, cell]) => {
      const names = Object.keys(cell.makers).filter((name) => contenders.test(name));
      const measure = (name) => measureIn(MEASURE, group, index, name).nanoseconds;
      return { cell, samples: alternate(names, rounds, measure) };
    });
}

function compare(title, group, options) {
  const results = measureGroup(group, options);
  const names = [...new Set(results.flatMap(({ samples }) => [...samples.keys()]))].filter(
    (name) => name !== 'lru-cache',
  );
  const speed = (samples, name) => median(samples.get('lru-cache')) / median(samples.get(name));
  const rows = results.map(({ cell, samples }) => {
    const byRound = samples.get('cortado').map((time, at) => samples.get('lru-cache')[at] / time);
    return [
      cell.name,
      median(samples.get('lru-cache')).toFixed(0),
      `${Math.min(...byRound).toFixed(2)} to ${Math.max(...byRound).toFixed(2)}`,
      ...names.map((name) => (samples.has(name) ? speed(samples, name).toFixed(2) : '')),
    ];
  });
  if (group === 'core') {
    const overall = (name) => geometricMean(results.map(({ samples }) => speed(samples, name)));
    rows.push(['geometric mean', '', '', ...names.map((name) => overall(name).toFixed(2))]);
  }
  printTable(title, ['cell', 'lru-cache, ns', 'cortado by round', ...names], rows);
}

export const speed = (options) => compare('Speed, times that of lru-cache', 'core', options);

export const more = (options) => compare('Other uses, times lru-cache', 'more', options);

export function scaling(options) {
  const results = measureGroup('scaling', options);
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
