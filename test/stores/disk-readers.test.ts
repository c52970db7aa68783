// What a process that only reads can do to the others.
import './disk-thread.js';
import { once } from 'node:events';
import { readFileSync, statSync } from 'node:fs';
import { expect, test } from 'vitest';
import { diskSite } from './disk-site.js';
import { range } from './fixture.js';
import { runProgram, startProgram } from './programs.js';

const VALUE = 'x'.repeat(200_000);
const STALL = `
(await import('node:fs')).writeSync(1, 'stalled');
Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);`;

const opening = (path: string) =>
  `const cache = open(diskStore({ path: ${JSON.stringify(path)} }));`;

// LMDB reuses no page that a reader's snapshot may need.
test.each([
  ['a read', `await cache.read(['a'])`],
  ['a write', `await set(cache, 'b', 1)`],
])('a process that stalls after %s does not make the file grow', async (_, call) => {
  const { open, path, file } = diskSite();
  const cache = open();
  await cache.set('a', 1);
  await once(startProgram(`${opening(path)} ${call}; ${STALL}`).stdout, 'data');
  for (const _ of range(50)) await cache.set('a', VALUE);
  expect(statSync(file).size).toBeLessThan(15 * VALUE.length);
});

test('a process that has lost its locks by copying the lock file is told so', async () => {
  const { open, path, file } = diskSite();
  const cache = open();
  await cache.set('a', 1);
  readFileSync(`${file}-lock`);
  await runProgram(`${opening(path)} await set(cache, 'a', 2); await cache.close();`);
  await expect(cache.get('a')).rejects.toThrow('has lost its locks');
});
