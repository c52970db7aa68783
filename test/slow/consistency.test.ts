// The long run of the consistency checker. SEED sets the first seed.
import { testScenario } from '../consistency/judge.js';
import { SCENARIOS } from '../consistency/scenarios.js';

const first = Number(process.env.SEED ?? 1);

for (const [name, { faults, storeOptions }] of Object.entries(SCENARIOS)) {
  // Three seeds in a row give each client each place.
  for (const seed of [first, first + 1, first + 2]) testScenario(name, seed, 'today', 3);
  // The release does not survive a reshard, and takes the nodes beside it along.
  if (!storeOptions && !faults.includes('reshard'))
    for (const seed of [first, first + 1]) testScenario(name, seed, 'mixed', 2);
}
