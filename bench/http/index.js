import { mean, median, printTable } from '../support/figures.js';
import { alternate, measureIn, takeTurns } from '../support/processes.js';
import { printDisagreements } from './disagreements.js';

const LOAD = new URL('./load.js', import.meta.url);
const DECIDE = new URL('./decide.js', import.meta.url);

const TURNS = 12;

/** Body sizes in bytes. */
const SIZES = { '1 KiB': 1024, '64 KiB': 65_536 };

/** Each server, and the one that its speed is given against. */
const PAIRS = [
  ['cortado', 'bare'],
  ['cortado, managed', 'bare'],
  ['express cortado', 'express apicache'],
];

function ratios(samples, name, baseline) {
  const byRound = samples.get(name).map((value, at) => value / samples.get(baseline)[at]);
  const [least, most] = [Math.min(...byRound), Math.max(...byRound)];
  return [median(byRound).toFixed(2), `${least.toFixed(2)} to ${most.toFixed(2)}`];
}

async function hits(label, rounds) {
  const servers = [...new Set(PAIRS.flat())];
  const samples = new Map(servers.map((name) => [name, []]));
  for (let round = 0; round < rounds; round++) {
    const rates = await takeTurns(LOAD, [SIZES[label]], servers, TURNS);
    for (const name of servers) samples.get(name).push(mean(rates.get(name)));
  }
  const rows = PAIRS.map(([name, baseline]) => [
    name,
    baseline,
    median(samples.get(baseline)).toFixed(0),
    ...ratios(samples, name, baseline),
  ]);
  const header = ['server', 'against', 'its requests/s', 'ratio', 'by round'];
  printTable(`Hits on a body of ${label}`, header, rows);
}

async function semantics(rounds) {
  const names = ['http-cache-semantics', 'cortado'];
  const samples = alternate(names, rounds, (name) => measureIn(DECIDE, name));
  const rows = names.map((name) => [
    name,
    median(samples.get(name)).toFixed(0),
    ...ratios(samples, name, 'cortado'),
  ]);
  printTable('A hit without the network', ['contender', 'ns', 'ratio', 'by round'], rows);
  await printDisagreements();
}

export async function http({ rounds, cells }) {
  for (const label of Object.keys(SIZES)) if (cells.test(label)) await hits(label, rounds);
  if (cells.test('semantics')) await semantics(rounds);
}
