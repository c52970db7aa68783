// The file is cut short, replaced or removed from outside. A failure here may be a crash.
import './disk-thread.js';
import {
  existsSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { lacksPages, readHeader } from '../../src/stores/disk/file/pages.js';
import { StoreUnavailableError } from '../../src/stores/disk/index.js';
import { PAGE_SIZE } from '../../src/stores/disk/table.js';
import { diskSite } from './disk-site.js';
import { entryOf, eventually, range } from './fixture.js';
import { runProgram, startProgram } from './programs.js';

/** Where each of LMDB's two headers has the number of its last page. */
const LAST_PAGE_AT = 144;

/** A closed folder with 300 small records, which a last commit has followed with a large one. */
async function filledSite() {
  const site = diskSite();
  const cache = site.open();
  await cache.setAll(range(300));
  await cache.set('large', 'x'.repeat(400_000));
  await cache.connection.close();
  return site;
}

describe('while closed', () => {
  test('a file that is cut short anywhere is refused, left alone, and opens when restored', async () => {
    const site = await filledSite();
    const whole = readFileSync(site.file);
    for (const length of [
      1,
      200,
      PAGE_SIZE + 9,
      2 * PAGE_SIZE,
      whole.length / 2,
      whole.length - 1,
    ]) {
      writeFileSync(site.file, whole.subarray(0, length));
      const cache = site.open();
      await expect(cache.get(1)).rejects.toThrow(/delete (it|cortado-v1.mdb) to start again/i);
      await expect(cache.set(1, 1)).rejects.toThrow(StoreUnavailableError);
      expect(readFileSync(site.file).equals(whole.subarray(0, length))).toBe(true);
      writeFileSync(site.file, whole);
      expect(await cache.ids()).toHaveLength(301);
      await cache.connection.close();
    }
  });

  test('a whole file that is shorter than its header says opens', async () => {
    const site = await filledSite();
    // As when the last pages were taken and freed by one transaction, and so never written.
    const bytes = readFileSync(site.file);
    for (const at of [LAST_PAGE_AT, PAGE_SIZE + LAST_PAGE_AT]) {
      bytes.writeUInt32LE(bytes.readUInt32LE(at) + 3, at);
    }
    writeFileSync(site.file, bytes);
    const header = readHeader(site.file);
    expect(header.pagesPresent).toBeLessThan(header.pagesAllotted);
    expect(await lacksPages(site.file, header)).toBe(false);
    expect(await site.open().ids()).toHaveLength(301);
  });
});

describe('while open', () => {
  const replace = (file: string, bytes: Buffer) => {
    writeFileSync(`${file}.new`, bytes);
    renameSync(`${file}.new`, file);
  };
  /** A file with another history, and more of it. */
  async function otherFile(): Promise<Buffer> {
    const site = await filledSite();
    const cache = site.open();
    for (const _ of range(5)) await cache.set('a', 'other');
    await cache.connection.close();
    return readFileSync(site.file);
  }

  test.each([
    ['the file is removed', ({ file }) => rmSync(file), undefined],
    ['the folder is removed', ({ path }) => rmSync(path, { recursive: true }), undefined],
    ['the file is emptied', ({ file }) => truncateSync(file, 0), undefined],
    [
      'both files are emptied',
      ({ file }) => ['', '-lock'].map((end) => truncateSync(file + end)),
      undefined,
    ],
    ['a backup is moved in', ({ file }, backup) => replace(file, backup), 'backed up'],
    ['a backup is copied over it', ({ file }, backup) => writeFileSync(file, backup), 'backed up'],
    [
      'another file is copied over it',
      async ({ file }) => writeFileSync(file, await otherFile()),
      'other',
    ],
  ])('when %s, every cache says so, forgets all and goes on', async (_, change, expected) => {
    const site = diskSite();
    const [cache, idle] = [site.open(), site.open()];
    // Enough commits that the file has stopped growing, so that its length gives nothing away.
    for (const _ of range(6)) await cache.set('a', 'backed up');
    const backup = readFileSync(site.file);
    await cache.set('a', 'latest');
    const lease = await cache.lease('loading');
    await change(site, backup);

    expect(await cache.get('a')).toBe(expected);
    const result = await cache.commit({ id: 'loading', entry: entryOf('loading', 1), lease });
    expect(result.status).toBe('conflict');
    await cache.set('b', 1);
    for (const each of [cache, idle]) {
      await eventually(() => expect(each.news).toContain('everything'));
      expect(each.errors.map(String)).toEqual([expect.stringContaining('changed from outside')]);
      expect(await each.get('b')).toBe(1);
      await each.connection.close();
    }
    expect(await site.open().get('b')).toBe(1);
  });

  test('a write that is the first to notice goes to the new file', async () => {
    const site = diskSite();
    const cache = site.open();
    await cache.set('a', 1);
    for (const [lost, ids] of [
      [site.file, ['b']],
      [`${site.file}-lock`, ['b', 'c']],
    ]) {
      rmSync(lost);
      await cache.set(ids.at(-1), 1);
      expect(await cache.ids()).toEqual(ids);
    }
    expect(cache.errors).toHaveLength(2);
  });

  test('a file that is cut short is down until it is deleted', async () => {
    const site = await filledSite();
    const cache = await site.open().coherent();
    const half = statSync(site.file).size / 2;
    truncateSync(site.file, half);
    await expect(cache.get('large')).rejects.toThrow(`is cut short at ${half} bytes`);
    expect([cache.news, cache.connection.isAvailable()]).toEqual([['everything'], false]);
    rmSync(site.file);
    await cache.set('a', 1);
    expect([await cache.ids(), cache.connection.isAvailable()]).toEqual([['a'], true]);
  });

  test('a commit is not overwritten after an opener has set the lock file back', async () => {
    const site = diskSite();
    const cache = site.open();
    await cache.set('a', 1);
    // It changes no entry of the log, so only the next transaction can notice.
    await site.withTable((table) => void table.putSync(Buffer.from('x'), Buffer.from('kept')));
    // In another process, since closing the lock file here would drop this one's locks.
    await runProgram(`
      import { openSync, writeSync } from 'node:fs';
      const count = BigUint64Array.of(${readHeader(site.file).transaction - 1}n);
      writeSync(openSync(${JSON.stringify(`${site.file}-lock`)}, 'r+'), count, 0, 8, 8);`);
    await expect(cache.set('b', 1)).rejects.toThrow('its lock file fell out of step');
    await cache.set('c', 1);
    expect(await cache.ids()).toEqual(['a', 'c']);
    expect(await site.withTable((table) => `${table.getBinary(Buffer.from('x'))}`)).toBe('kept');
  });

  test('an idle cache does not make a removed folder again', async () => {
    const site = diskSite({ sweepInterval: 1 });
    const cache = await site.open().coherent();
    await cache.get('a');
    rmSync(site.path, { recursive: true });
    await eventually(() => expect(cache.errors).toHaveLength(1));
    await sleep(50);
    await cache.connection.close();
    expect(existsSync(site.path)).toBe(false);
  });

  test('a newcomer uses the new file, beside a process that has not noticed', async () => {
    const [site, other] = [diskSite(), await otherFile()];
    const child = startProgram(`
      import { writeSync } from 'node:fs';
      await set(open(diskStore({ path: ${JSON.stringify(site.path)} })), 'a', 'old');
      writeSync(1, 'blocked');
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);`);
    await new Promise((resolve) => child.stdout.once('data', resolve));
    replace(site.file, other);
    const cache = site.open();
    await cache.set('b', 1);
    expect([await cache.get('a'), await cache.get('b')]).toEqual(['other', 1]);
  });
});
