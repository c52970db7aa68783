// Caches 400 MB under a bound that is far too high for the heap. After `npm run build`:
//   node --max-old-space-size=96 examples/heap-pressure.js              survives
//   node --max-old-space-size=96 examples/heap-pressure.js --unguarded  runs out of memory
import { setImmediate } from 'node:timers/promises';
import { createCache } from 'cortado';
import { shrinkUnderPressure } from 'cortado/node';

const REQUESTS = 50_000;

const reports = createCache({ maximumSize: 1_000_000 });
if (!process.argv.includes('--unguarded')) shrinkUnderPressure(reports);

for (let id = 0; id < REQUESTS; id++) {
  reports.set(id, new Array(1_000).fill(id));
  await setImmediate();
}
console.log(`Survived ${REQUESTS} requests, with a bound of ${reports.policy.eviction.maximum}.`);
