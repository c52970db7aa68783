// `npm start`: the same traffic against the same service, under two eviction policies, and then a
// bad day for the backend, with and without the options that are made for one.
import { liveThroughBadDay, PLAIN, PREPARED, PRODUCTS, TICK } from './bad-day.js';
import { BACKEND_DELAY, startService } from './service.js';
import { generateRequests, send } from './traffic.js';

const WORKLOAD = { count: 12_000, products: 20_000, crawlerShare: 0.2 };
const CACHE_SIZE = 300;
const CLIENTS = 32;

async function run(evictionPolicy, ids) {
  const service = await startService({ maximumSize: CACHE_SIZE, evictionPolicy });
  try {
    const latencies = await send(ids, { port: service.port, clients: CLIENTS });
    return { latencies: latencies.sort((left, right) => left - right), stats: service.stats() };
  } finally {
    service.close();
  }
}

const printRow = (name, ...cells) =>
  console.log(name.padEnd(10) + cells.map((cell) => String(cell).padStart(15)).join(''));

console.log(`An HTTP service on loopback: a ${BACKEND_DELAY} ms backend behind a cache of ${CACHE_SIZE}.
The workload is generated, not recorded: ${WORKLOAD.count} requests from ${CLIENTS} clients for \
${WORKLOAD.products} products,
Zipf shoppers and ${WORKLOAD.crawlerShare * 100}% a crawler.\n`);

const ids = generateRequests(WORKLOAD);
// The first requests of a process are slow, which would count against whichever went first.
await run('fifo', ids.slice(0, 2_000));

printRow('policy', 'hit rate', 'backend calls', 'mean latency', 'median', '99th pct.');
for (const policy of ['adaptive', 'lru']) {
  const { latencies, stats } = await run(policy, ids);
  const mean = latencies.reduce((sum, latency) => sum + latency) / latencies.length;
  const times = [mean, ...[0.5, 0.99].map((at) => latencies[Math.floor(at * latencies.length)])];
  const hitRate = `${(100 * stats.hitRate).toFixed(1)}%`;
  printRow(policy, hitRate, stats.loadCount, ...times.map((time) => `${time.toFixed(1)} ms`));
}

const { expireAfterWrite, ...preparations } = PREPARED;
const listed = Object.entries(preparations).map(([name, value]) => `${name}: '${value}'`);
console.log(`\nA bad day, on a simulated clock: ${1_000 / TICK} requests a second for ${PRODUCTS} \
products that last ${expireAfterWrite}.
"prepared" adds ${listed.join(', ')}.\n`);

const days = { plain: await liveThroughBadDay(PLAIN), prepared: await liveThroughBadDay(PREPARED) };
printRow('backend', 'cache', 'errors', 'backend calls', '99th pct.');
for (const [at, { name }] of days.plain.entries()) {
  for (const [kind, phases] of Object.entries(days)) {
    const { errors, backendCalls, p99 } = phases[at];
    printRow(kind === 'plain' ? name : '', kind, errors, backendCalls, `${p99} ms`);
  }
}
