// The short run. To run chosen scenarios instead: SCENARIO=reshard SEED=7 npm run test:consistency
// Both may be lists. BUILDS is today, released or mixed, and ROUNDS repeats the faults.
import { testScenario } from '../judge.js';

const { SCENARIO, SEED = '1', BUILDS, ROUNDS = '1' } = process.env;

if (SCENARIO) {
  for (const seed of SEED.split(',').map(Number)) {
    for (const name of SCENARIO.split(',')) testScenario(name, seed, BUILDS, Number(ROUNDS));
  }
} else {
  testScenario('cluster-failover', 1);
  testScenario('sentinel-failover', 1);
  testScenario('outages', 1, 'mixed');
  testScenario('pressure', 1);
  testScenario('reshard', 1);
  testScenario('atomic-reshard', 1);
  testScenario('disk', 1, 'mixed');
  testScenario('disk-options', 1);
}
