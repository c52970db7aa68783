// Processes that share a folder, when one of them is busy or stopped.
import './disk-thread.js';
import { once } from 'node:events';
import { expect, test } from 'vitest';
import { createCacheManager } from '../../src/manager/index.js';
import { diskStore, StoreUnavailableError } from '../../src/stores/disk/index.js';
import { diskSite } from './disk-site.js';
import { eventually, range } from './fixture.js';
import { startProgram } from './programs.js';

const storeIn = (path: string) => `open(diskStore({ path: ${JSON.stringify(path)} }))`;
const BLOCK = `writeSync(1, 'blocked'); Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);`;

/** Starts a program, and waits until it has blocked its thread for good. */
async function blocked(source: string) {
  const child = startProgram(`import { writeSync } from 'node:fs'; ${source}`);
  await once(child.stdout, 'data');
  return child;
}

const holdLock = (file: string) =>
  blocked(`
    import { open as openLmdb } from 'lmdb';
    openLmdb({ path: ${JSON.stringify(file)}, overlappingSync: false })
      .transactionSync(() => { ${BLOCK} });`);

test('a process that blocks in the middle of its writes holds up no other', async () => {
  const site = diskSite();
  await blocked(`
    const cache = ${storeIn(site.path)};
    await set(cache, 'first', 1);
    set(cache, 'under way', 2);
    setImmediate(() => setImmediate(() => { ${BLOCK} }));`);
  const cache = site.open();
  await cache.set('other', 3);
  await eventually(async () => expect(await cache.ids()).toEqual(['first', 'other', 'under way']));
});

test('while the lock is held, opening and reading work, and writes fail and are not made', async () => {
  const site = diskSite();
  const before = site.open();
  await before.set('a', 1);
  await before.connection.close();
  const holder = await holdLock(site.file);

  const cache = site.open('test', { timeout: 40 });
  expect([await cache.get('a'), cache.connection.isCoherent()]).toEqual([1, true]);
  const failures = await Promise.all(
    [cache.set('a', 2), cache.connection.clear(), cache.deleteByTag('t')].map((call) =>
      call.catch((error) => error),
    ),
  );
  expect(failures).toEqual(range(3).map(() => expect.any(StoreUnavailableError)));
  expect(failures[0].message).toContain('held its write lock for longer than timeout (40 ms)');
  await expect(cache.set('b', 1), 'without another wait').rejects.toBe(failures[0]);

  holder.kill('SIGKILL');
  await eventually(() => cache.set('c', 1));
  expect([await cache.ids(), await cache.get('a')]).toEqual([['a', 'c'], 1]);
});

test('while the lock is held, a load gives its value and the cache can be closed', async () => {
  const site = diskSite();
  await site.open().set('a', 1);
  await holdLock(site.file);
  const errors: unknown[] = [];
  const cache = createCacheManager().createCache('pages', {
    maximumSize: 10,
    onError: (error) => errors.push(error),
    store: diskStore({ path: site.path, timeout: 40 }),
  });
  expect(await cache.getOrLoad('key', () => 'loaded')).toBe('loaded');
  await cache.close();
  expect(String(errors)).toContain('held its write lock');
});

test("a process's own stall fails none of its writes", async () => {
  const cache = diskSite({ timeout: 400 }).open();
  await cache.set('a', 1);
  const written = cache.set('a', 2);
  await new Promise((resolve) => setImmediate(() => setImmediate(resolve)));
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 500);
  await written;
  expect(await cache.get('a')).toBe(2);
});
