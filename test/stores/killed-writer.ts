import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { diskSite } from './disk-site.js';
import { range } from './fixture.js';
import { startProgram } from './programs.js';

const LANES = 8;
const KEYS = 10 * LANES;

const padding = (count: number) => 'x'.repeat((count * 7_919) % 20_000);

/** Write number `count` goes to key `count % KEYS`. Its number is printed once it has resolved. */
const writer = (path: string, first: number) => `
  import { writeSync } from 'node:fs';
  const padding = ${padding};
  const cache = open(diskStore({ path: ${JSON.stringify(path)} }));
  for (let lane = 0; lane < ${LANES}; lane++) (async () => {
    for (let count = ${first} + lane; ; count += ${LANES}) {
      const result = await set(cache, count % ${KEYS}, [count, padding(count)]);
      if (result.status !== 'applied') throw result.error;
      writeSync(1, count + '\\n');
    }
  })();`;

/** Kills a busy writer at a random moment, again and again, and looks for each resolved write. */
export async function killWriters(rounds: number): Promise<void> {
  const site = diskSite();
  const resolved = new Map<number, number>();
  for (const round of range(rounds)) {
    const child = startProgram(writer(site.path, round * 1e7));
    child.stderr.pipe(process.stderr);
    let output = '';
    child.stdout.on('data', (chunk) => {
      output += chunk;
    });
    await once(child.stdout, 'data');
    await sleep(Math.random() * 150);
    child.kill('SIGKILL');
    expect(await once(child, 'close')).toEqual([null, 'SIGKILL']);
    for (const line of output.split('\n').slice(0, -1)) resolved.set(+line % KEYS, +line);

    const cache = site.open();
    for (const [id, count] of resolved) {
      const [stored, text] = (await cache.get(id)) as [number, string];
      expect(stored).toBeGreaterThanOrEqual(count);
      expect(text).toBe(padding(stored));
    }
    expect(cache.errors).toEqual([]);
    await cache.connection.close();
  }
  const cache = site.open();
  const ids = await cache.ids();
  expect(await cache.deleteByTag('all')).toEqual(ids);
}
