// The writing thread and its process: how they end, and what the thread is spared.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { diskSite } from './disk-site.js';
import { runProgram } from './programs.js';

const storeIn = (path: string) => `open(diskStore({ path: ${JSON.stringify(path)} }))`;

/** A thread emits `beforeExit` once its loop has run dry, and not if it is terminated. */
const WATCH_THREAD = `
  import { syncBuiltinESMExports } from 'node:module';
  import threads from 'node:worker_threads';
  const watch = "process.once('beforeExit', () => require('node:fs').writeSync(1, 'ran dry'));";
  threads.Worker = class extends threads.Worker {
    constructor(source, options) { super(watch + source, options); }
  };
  syncBuiltinESMExports();`;

test.each([
  ['by itself', `await set(cache, 'a', 1);`],
  ['by process.exit', `await set(cache, 'a', 1); process.exit();`],
  ['as the thread starts', `process.on('worker', () => process.exit()); await set(cache, 'a', 1);`],
  [
    'as the cache closes',
    `await set(cache, 'a', 1); cache.close(); setImmediate(() => process.exit());`,
  ],
])('a process that ends %s does not terminate its thread', async (_, ending) => {
  const program = `${WATCH_THREAD} const cache = ${storeIn(diskSite().path)}; ${ending}`;
  expect(await runProgram(program)).toBe('ran dry');
});

test("a closed folder's thread serves the next folder, and ends when none comes", async () => {
  const [first, second] = [diskSite(), diskSite()];
  const output = await runProgram(`
    import { syncBuiltinESMExports } from 'node:module';
    import timers from 'node:timers';
    let lastTimer;
    timers.setTimeout = (action) => ((lastTimer = action), { unref() {} });
    syncBuiltinESMExports();
    const workers = [];
    process.on('worker', (worker) => workers.push(worker));
    const [first, second] = [${storeIn(first.path)}, ${storeIn(second.path)}];
    await Promise.all([set(first, 'a', 1), second.read(['b'])]);
    await first.close();
    await set(second, 'b', 1);
    await second.close();
    lastTimer();
    workers[0].ref();
    await new Promise((resolve) => workers[0].on('exit', resolve));
    console.log(workers.length);`);
  expect([output, await first.open().ids(), await second.open().ids()]).toEqual([
    '1',
    ['a'],
    ['b'],
  ]);
});

test('the thread does not run the modules that NODE_OPTIONS preloads', async () => {
  const { path } = diskSite();
  const preload = join(path, 'agent.cjs');
  writeFileSync(preload, `require('node:fs').writeSync(1, 'preloaded ');`);
  const output = await runProgram(`
    process.env.NODE_OPTIONS = ${JSON.stringify(`--require ${JSON.stringify(preload)}`)};
    console.log((await set(${storeIn(path)}, 'a', 1)).status);`);
  expect(output).toBe('applied');
});

test('process.exit in the middle of a transaction ends the process', async () => {
  const site = diskSite();
  await runProgram(`
    const cache = ${storeIn(site.path)};
    await set(cache, 'first', 1);
    for (let id = 0; id < 2_000; id++) set(cache, id, id);
    setImmediate(() => setTimeout(() => process.exit(), 5));`);
  await site.open().set('next', 1);
});

test('a process that may not start threads writes without one, and says so', async () => {
  const site = diskSite();
  const output = await runProgram(`
    import { syncBuiltinESMExports } from 'node:module';
    import threads from 'node:worker_threads';
    threads.Worker = function () { throw new Error('Access is restricted'); };
    syncBuiltinESMExports();
    const errors = [];
    console.error = (error) => errors.push(error);
    const cache = ${storeIn(site.path)};
    console.log((await set(cache, 'a', 1)).status, (await set(cache, 'b', 1)).status, errors.join());`);
  expect(output).toMatch(/^applied applied Error: .* could not start a thread .* restricted[^:]*$/);
});

test.skipIf(process.platform === 'win32')(
  "without the thread, a wait for libuv's pool is not taken for a wait for the lock",
  async () => {
    const { path } = diskSite();
    const output = await runProgram(`
      import { execFileSync } from 'node:child_process';
      import fs from 'node:fs';
      import { syncBuiltinESMExports } from 'node:module';
      import threads from 'node:worker_threads';
      threads.Worker = undefined;
      syncBuiltinESMExports();
      console.error = () => {};
      const pipe = ${JSON.stringify(join(path, 'pipe'))};
      execFileSync('mkfifo', [pipe]);
      const cache = open(diskStore({ path: ${JSON.stringify(path)}, timeout: 40 }));
      // Each holds one of the pool's threads until the pipe's other end is opened.
      for (let job = 0; job < (process.env.UV_THREADPOOL_SIZE ?? 4); job++) fs.open(pipe, () => {});
      const written = set(cache, 'a', 1);
      const waited = new Promise((resolve) => setTimeout(resolve, 500, 'waiting'));
      console.log(await Promise.race([written, waited]));
      fs.openSync(pipe, 'r+');`);
    expect(output).toBe('waiting');
  },
);
