// `npm start`: the same traffic against the same service, under two eviction policies.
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
