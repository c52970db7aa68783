import { median, printTable } from '../support/figures.js';
import { measureIn, takeTurns } from '../support/processes.js';
import { CELLS, FIRST_CALLS, FIRST_TURNS } from './cells.js';
import { withRedis } from './server.js';

const NAMES = ['cortado', 'bentocache', 'cacheable', 'bare bentocache', 'bare cacheable'];
const TURNS_PER_ROUND = 5;

const script = (name) => new URL(name, import.meta.url);

async function compare(port, index, names, rounds) {
  const times = new Map(names.map((name) => [name, []]));
  for (let round = 0; round < rounds; round++) {
    const turns = await takeTurns(script('measure.js'), [port, index], names, TURNS_PER_ROUND);
    for (const name of names) times.get(name).push(...turns.get(name));
  }
  return rowOf(CELLS[index], names, times);
}

/** Each round is a new process, and one sample: its time per call over all its turns. */
async function compareFirstCalls(port, index, names, rounds) {
  for (const name of names) measureIn(script('fill.js'), port, name);
  const times = new Map(names.map((name) => [name, []]));
  for (let round = 0; round < rounds; round++) {
    const turns = await takeTurns(script('first-calls.js'), [port, index], names, FIRST_TURNS);
    for (const [name, each] of turns)
      times.get(name).push(each.reduce((a, b) => a + b) / FIRST_TURNS);
  }
  return rowOf(FIRST_CALLS[index], names, times);
}

function rowOf(cell, names, times) {
  const own = times.get('cortado');
  const ratioTo = (name) => median(times.get(name).map((time, turn) => time / own[turn]));
  const ratios = names.slice(1).map((name) => ratioTo(name).toFixed(2));
  return [cell.name, median(own).toPrecision(3), ...ratios];
}

export function stores({ rounds, cells, contenders }) {
  const names = NAMES.filter((name) => contenders.test(name));
  return withRedis(async (port) => {
    const rows = [];
    for (const [index, { name }] of CELLS.entries()) {
      if (cells.test(name)) rows.push(await compare(port, index, names, rounds));
    }
    for (const [index, { name }] of FIRST_CALLS.entries()) {
      if (cells.test(name)) rows.push(await compareFirstCalls(port, index, names, rounds));
    }
    const header = ['cell', 'cortado, µs', ...names.slice(1)];
    if (rows.length > 0) printTable("Cortado's speed over Redis, times that of each", header, rows);

    if (cells.test('cold key')) {
      const calls = names.map((name) => measureIn(script('cold-key.js'), port, name));
      printTable('One cold key on four nodes', ['', ...names], [['backend calls', ...calls]]);
    }
    if (cells.test('traffic')) {
      const fleets = [10, 100, 1_000].map((nodes) => [
        nodes,
        measureIn(script('traffic.js'), port, nodes),
      ]);
      for (const kind of ['write', 'miss']) {
        const costs = fleets.map(([nodes, each]) => [nodes, ...each[kind].map(Math.round)]);
        printTable(`One ${kind}`, ['nodes', 'notices', 'bytes sent', "Redis's CPU, µs"], costs);
      }
    }
    if (cells.test('idle')) {
      const rate = await withRedis((seed) => measureIn(script('idle.js'), seed), {
        isCluster: true,
      });
      printTable(
        'An idle cache with recordStats, on a Cluster',
        ['scripts a second'],
        [[rate.toFixed(1)]],
      );
    }
  });
}
