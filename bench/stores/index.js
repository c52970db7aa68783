import { median, printTable } from '../support/figures.js';
import { measureIn, takeTurns } from '../support/processes.js';
import { CELLS } from './cells.js';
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
  const own = times.get('cortado');
  const ratioTo = (name) => median(times.get(name).map((time, turn) => time / own[turn]));
  const ratios = names.slice(1).map((name) => ratioTo(name).toFixed(2));
  return [CELLS[index].name, median(own).toPrecision(3), ...ratios];
}

export function stores({ rounds, cells, contenders }) {
  const names = NAMES.filter((name) => contenders.test(name));
  return withRedis(async (port) => {
    const rows = [];
    for (const [index, { name }] of CELLS.entries()) {
      if (cells.test(name)) rows.push(await compare(port, index, names, rounds));
    }
    const header = ['cell', 'cortado, µs', ...names.slice(1)];
    if (rows.length > 0) printTable("Cortado's speed over Redis, times that of each", header, rows);

    if (cells.test('cold key')) {
      const calls = names.map((name) => measureIn(script('cold-key.js'), port, name));
      printTable('One cold key on four nodes', ['', ...names], [['backend calls', ...calls]]);
    }
    if (cells.test('traffic')) {
      const costs = [10, 100, 1_000].map((nodes) => [
        nodes,
        ...measureIn(script('traffic.js'), port, nodes).map(Math.round),
      ]);
      printTable('One write', ['nodes', 'notices', 'bytes sent', "Redis's CPU, µs"], costs);
    }
  });
}
