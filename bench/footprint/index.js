import { BACKGROUND_EXPIRY, PLAIN } from '../support/contenders.js';
import { median, printTable } from '../support/figures.js';
import { alternate, measureIn } from '../support/processes.js';

const BYTES = new URL('./bytes.js', import.meta.url);
const STALL = new URL('./stall.js', import.meta.url);

/** Memory is steady from run to run, so each figure is measured once. */
export function memory({ contenders }) {
  // A Map never evicts, so under churn it holds three times the entries.
  const names = Object.keys(PLAIN).filter((name) => name !== 'Map' && contenders.test(name));
  const rows = [];
  for (const keys of ['string', 'integer']) {
    for (const size of [10_000, 1_000_000]) {
      for (const state of ['filled', 'churned']) {
        const bytes = names.map((name) => measureIn(BYTES, name, keys, size, state).bytes / size);
        const ratio = bytes[names.indexOf('cortado')] / bytes[names.indexOf('lru-cache')];
        const cell = `${keys} keys, ${size.toLocaleString('en-US')}, ${state}`;
        rows.push([cell, ratio.toFixed(2), ...bytes.map((each) => each.toFixed(0))]);
      }
    }
  }
  const empty = names.map((name) => measureIn(BYTES, name, 'string', 10_000, 'empty').bytes);
  rows.push(['whole empty cache, 10,000', '', ...empty.map((each) => each.toFixed(0))]);
  printTable('Bytes per entry', ['cell', 'cortado / lru-cache', ...names], rows);
}

export function stall({ rounds, contenders }) {
  const names = Object.keys(BACKGROUND_EXPIRY).filter((name) => contenders.test(name));
  const rows = ['string', 'integer'].flatMap((keys) => {
    const samples = alternate(names, rounds, (name) => measureIn(STALL, name, keys));
    return [...samples].map(([name, runs]) => {
      const stalls = runs.map((run) => run.longest);
      const figures = [median(stalls), Math.max(...stalls), median(runs.map((run) => run.total))];
      return [`${name}, ${keys} keys`, ...figures.map((figure) => figure.toFixed(1))];
    });
  });
  printTable(
    'Milliseconds, while a million entries expire together',
    ['contender', 'longest stall, median', 'worst round', 'until all are gone'],
    rows,
  );
}
