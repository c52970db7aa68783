// One contender in a new process, before V8 has compiled its hot paths. Each message from the parent
// starts a turn of a lone caller; the reply is µs per call.
import { CALLS_PER_TURN, FIRST_CALLS, prefixOf } from './cells.js';
import { CONTENDERS } from './contenders.js';

const [port, index, name] = process.argv.slice(2);
const { size, operate } = FIRST_CALLS[index];
const cache = CONTENDERS[name]({ port: Number(port), prefix: prefixOf(name), size });
await cache.get('connect');
let calls = 0;

process.on('message', async () => {
  const start = performance.now();
  for (let call = 0; call < CALLS_PER_TURN; call++) await operate(cache, calls++);
  process.send(((performance.now() - start) * 1_000) / CALLS_PER_TURN);
});
process.send('ready');
