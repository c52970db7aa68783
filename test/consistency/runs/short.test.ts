// The short run. To run chosen scenarios instead: SCENARIO=reshard SEED=7 npm run test:consistency
// Both may be lists. BUILDS is today, released or mixed, and ROUNDS repeats the faults.
import { test } from 'vitest';
import { violationsIn } from '../checks/index.js';
import { lacksRedis, testScenario } from '../judge.js';
import { record } from '../run.js';
import { SCENARIOS } from '../scenarios.js';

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
  testScenario('disk', 1, 'mixed');
  testScenario('disk-options', 1);

  test.skipIf(lacksRedis)(
    'a reshard is seen to undo changes of release 0.1.0',
    async ({ expect }) => {
      // Which calls meet a half-moved slot is a matter of chance. The first seed is nearly always enough.
      let broken = [];
      for (let seed = 1; seed <= 10 && broken.length === 0; seed++) {
        const { history } = await record({ ...SCENARIOS.reshard, builds: 'released' }, seed);
        broken = violationsIn(history).filter(({ check }) => /^[124]\./.test(check));
      }
      expect(broken).not.toEqual([]);
    },
  );
}
