// Prints how often the backend is called when four nodes, with 25 callers each, miss one key.
import { setTimeout as sleep } from 'node:timers/promises';
import { VALUE } from './cells.js';
import { CONTENDERS } from './contenders.js';

const [port, name] = process.argv.slice(2);
const site = { port: Number(port), prefix: `p${process.pid}`, size: 10, isLoading: true };
const nodes = Array.from({ length: 4 }, () => CONTENDERS[name](site));
await Promise.all(nodes.map((node) => node.get('connect')));

let calls = 0;
function loader() {
  calls++;
  return sleep(50, VALUE);
}
await Promise.all(Array.from({ length: 100 }, (_, at) => nodes[at % 4].getOrLoad('cold', loader)));
process.stdout.write(`${calls}`, () => process.exit());
