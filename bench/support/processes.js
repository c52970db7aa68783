import { execFileSync, fork } from 'node:child_process';
import { fileURLToPath } from 'node:url';

const FLAGS = ['--expose-gc', '--max-old-space-size=8192'];

/** Runs a script in a process of its own and returns the JSON that it prints. */
export function measureIn(script, ...args) {
  const argv = [...FLAGS, fileURLToPath(script), ...args];
  return JSON.parse(execFileSync(process.execPath, argv.map(String), { encoding: 'utf8' }));
}

/** Measures each contender once a round, a different one going first each time. */
export function alternate(contenders, rounds, measure) {
  const samples = new Map(contenders.map((name) => [name, []]));
  for (let round = 0; round < rounds; round++) {
    for (const name of rotated(contenders, round)) samples.get(name).push(measure(name));
  }
  return samples;
}

/**
 * Starts a process per contender and, once all have sent a message to say that they are ready, has
 * them work one at a time for `turns` turns each. Returns each one's replies. A machine's speed
 * drifts from second to second, and short turns let that fall on every contender alike.
 */
export async function takeTurns(script, args, contenders, turns) {
  const children = new Map(
    contenders.map((name) => [name, fork(script, [...args, name], { execArgv: FLAGS })]),
  );
  const replies = new Map(contenders.map((name) => [name, []]));
  try {
    await Promise.all([...children.values()].map(nextMessage));
    for (let turn = 0; turn < turns; turn++) {
      for (const name of rotated(contenders, turn)) {
        children.get(name).send('go');
        replies.get(name).push(await nextMessage(children.get(name)));
      }
    }
  } finally {
    for (const child of children.values()) child.kill();
  }
  return replies;
}

export const rotated = (names, by) => names.map((_, at) => names[(at + by) % names.length]);

export function nextMessage(child) {
  return new Promise((resolve, reject) => {
    const fail = (code) => reject(new Error(`${child.spawnargs.join(' ')} exited with ${code}.`));
    // Not `exit`, which can come before a long last message has been read.
    child.once('close', fail).once('message', (message) => {
      child.off('close', fail);
      resolve(message);
    });
  });
}
