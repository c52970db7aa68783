import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

/** Runs a script in a process of its own and returns the JSON that it prints. */
export function measureIn(script, ...args) {
  const argv = ['--expose-gc', '--max-old-space-size=8192', fileURLToPath(script), ...args];
  return JSON.parse(execFileSync(process.execPath, argv.map(String), { encoding: 'utf8' }));
}

/** Measures each contender once a round, a different one going first each time. */
export function alternate(contenders, rounds, measure) {
  const samples = new Map(contenders.map((name) => [name, []]));
  for (let round = 0; round < rounds; round++) {
    for (const [turn] of contenders.entries()) {
      const name = contenders[(turn + round) % contenders.length];
      samples.get(name).push(measure(name));
    }
  }
  return samples;
}
