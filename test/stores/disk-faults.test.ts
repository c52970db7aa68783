import './disk-thread.js';
import { chmodSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { DamagedRecordError, StoreUnavailableError } from '../../src/stores/disk/index.js';
import { diskSite } from './disk-site.js';
import { eventually, range } from './fixture.js';
import { killWriters } from './killed-writer.js';
import { runProgram } from './programs.js';

const isWindows = process.platform === 'win32';
const storeIn = (path: string) => `open(diskStore({ path: ${JSON.stringify(path)} }))`;

test('a resolved write survives kill -9', () => killWriters(4));

// A limit on the size of files fails writes as a full disk does, and needs no privilege.
test.skipIf(isWindows).each([1_000, 1_003])(
  'a disk that is full at %d blocks fails writes in words, and loses nothing',
  async (blocks) => {
    const site = diskSite();
    const program = `
      const cache = ${storeIn(site.path)};
      let count = 0, result;
      while ((result = await set(cache, count, 'x'.repeat(30_000))).status === 'applied') count++;
      const others = await Promise.all([-1, -2].map((id) => set(cache, id, 'x'.repeat(90_000))));
      const [first] = await cache.read([0]);
      await cache.close();
      const codes = [result, ...others].map(({ error }) => error.code);
      console.log(JSON.stringify({ count, codes, message: result.error.message, read: first.id }));`;
    const { count, ...report } = JSON.parse(await runProgram(program, `-f ${blocks}`));
    expect(report).toEqual({
      codes: range(3).map(() => 'CORTADO_STORE_FULL'),
      message: expect.stringContaining('Free some space'),
      read: 0,
    });
    const cache = site.open();
    expect(await cache.ids()).toEqual(range(count));
    await cache.set(count, 'there is room again');
  },
);

// On a disk that is really full, LMDB's first write to its mapped lock file would end the process.
test.skipIf(isWindows)('a store is not begun on a disk that is already full', async () => {
  const site = diskSite();
  const program = `console.log((await set(${storeIn(site.path)}, 'a', 1)).error.code);`;
  expect(await runProgram(program, '-f 4')).toBe('CORTADO_STORE_FULL');
  expect(readdirSync(site.path)).toEqual([]);
  await site.open().set('a', 'there is room again');
  expect(readdirSync(site.path).sort()).toEqual(['cortado-v1.mdb', 'cortado-v1.mdb-lock']);
});

test.skipIf(isWindows)('a folder that may not be written fails each call in words', async () => {
  const { path } = diskSite();
  chmodSync(path, 0o555);
  const message = await runProgram(`
    const store = diskStore({ path: ${JSON.stringify(path)} });
    // Permissions do not bind root.
    if (process.getuid() === 0) process.setuid(65_534);
    console.log((await set(open(store), 'a', 1)).error.message);`);
  expect(message).toMatch(
    /could not be opened: (EACCES: p|P)ermission denied.*this user may write to/,
  );
  expect(message).toContain(path);
});

test('a store that could not be opened is tried again', async () => {
  const site = diskSite();
  const path = join(site.path, 'taken');
  writeFileSync(path, 'a file');
  const cache = site.open('test', { path });
  await expect(cache.get('a')).rejects.toThrow(StoreUnavailableError);
  expect([cache.connection.isAvailable(), cache.connection.isCoherent()]).toEqual([false, false]);
  rmSync(path);
  await cache.set('a', 1);
  expect([cache.connection.isAvailable(), cache.connection.isCoherent()]).toEqual([true, true]);
});

test('a file that is no database is refused, and left as it is', async () => {
  const site = diskSite();
  const content = Buffer.alloc(20_000, 7);
  writeFileSync(site.file, content);
  await expect(site.open().get('a')).rejects.toThrow('Delete cortado-v1.mdb to start again');
  expect(readFileSync(site.file).equals(content)).toBe(true);
});

test('one wrong bit in the file costs one record', async () => {
  const site = diskSite();
  const before = site.open();
  await before.setAll(['needle', 'hay'], { tags: ['t'] });
  await before.connection.close();
  const bytes = readFileSync(site.file);
  bytes[bytes.indexOf('j"needle"') + 3] ^= 1;
  writeFileSync(site.file, bytes);

  const cache = site.open();
  expect([await cache.get('needle'), await cache.get('hay')]).toEqual([undefined, 'hay']);
  await cache.set('needle', 'untagged');
  expect(await cache.deleteByTag('t')).toEqual(['hay']);
  expect(await cache.get('needle')).toBe('untagged');
  expect(cache.errors).toEqual([expect.any(DamagedRecordError)]);
  expect(cache.errors[0].message).toContain('"needle" in cache "test"');
});

test('processes on one folder lose no increment, and hear of each other', async () => {
  const site = diskSite();
  const cache = await site.open().coherent();
  const program = `
    const cache = ${storeIn(site.path)};
    for (let done = 0; done < 40; ) {
      const [record] = await cache.read(['n']);
      const result = await set(cache, 'n', (record?.value ?? 0) + 1, record?.version ?? null);
      if (result.status === 'applied') done++;
    }`;
  await Promise.all(range(3).map(() => runProgram(program)));
  expect(await cache.get('n')).toBe(120);
  await eventually(() => expect(cache.news).toEqual(range(120).map(() => ({ id: 'n' }))));
});
