import { mkdtempSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { test } from 'vitest';
import { hasRedis, movesSlotsAtomically } from '../stores/redis-servers.js';
import { violationsIn } from './checks/index.js';
import { describeViolations } from './report.js';
import { record } from './run.js';
import { type Builds, nodesOf, SCENARIOS } from './scenarios.js';

/** CI must not pass by skipping. */
export const lacksRedis = !hasRedis && !process.env.CI;

/** Declares a test that runs a scenario, with its faults `rounds` times over, and checks the history. */
export function testScenario(name: string, seed: number, builds: Builds = 'today', rounds = 1) {
  if (!(name in SCENARIOS)) {
    throw new Error(
      `There is no scenario "${name}". There are ${Object.keys(SCENARIOS).join(', ')}.`,
    );
  }
  const { site, faults, isRepeatable = true } = SCENARIOS[name];
  const repeated = Array(isRepeatable ? rounds : 1)
    .fill(faults)
    .flat();
  const scenario = { ...SCENARIOS[name], faults: repeated, builds };
  const title = `SCENARIO=${name} SEED=${seed} BUILDS=${builds} ROUNDS=${rounds}`;
  const lacksFault = faults.includes('atomicReshard') && !movesSlotsAtomically;

  test.skipIf((site !== 'disk' && lacksRedis) || lacksFault)(title, async () => {
    const { history, troubles } = await record(scenario, seed);
    const violations = violationsIn(history);
    if (violations.length === 0 && troubles.length === 0) return;

    // A seed fixes each caller's choices, but not how the processes interleave. So keep the evidence.
    const path = join(mkdtempSync(join(tmpdir(), 'cortado-history-')), 'history.json');
    writeFileSync(path, JSON.stringify(history));
    const nodes = nodesOf(scenario, seed).map(({ build, client }, index) =>
      site === 'disk' ? `n${index + 1} ${build}` : `n${index + 1} ${build} with ${client}`,
    );
    const lines = [
      `${title} (${nodes.join(', ')})`,
      ...new Set(troubles),
      describeViolations(violations, history),
      `The whole history is in ${path}`,
    ];
    throw new Error(lines.join('\n'));
  });
}
