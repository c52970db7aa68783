// The long run of the consistency checker. SEED sets the first seed.
import { test } from 'vitest';
import { violationsIn } from '../consistency/checks/index.js';
import { lacksRedis, testScenario } from '../consistency/judge.js';
import { record } from '../consistency/run.js';
import { SCENARIOS } from '../consistency/scenarios.js';

const first = Number(process.env.SEED ?? 1);

for (const [name, { faults, storeOptions }] of Object.entries(SCENARIOS)) {
  // Three seeds in a row give each client each place.
  for (const seed of [first, first + 1, first + 2]) testScenario(name, seed, 'today', 3);
  // The release does not survive a reshard, and takes the nodes beside it along.
  if (!storeOptions && !faults.includes('reshard'))
    for (const seed of [first, first + 1]) testScenario(name, seed, 'mixed', 2);
}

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
