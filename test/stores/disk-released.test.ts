// The released build and today's on one folder, as in an upgrade and a rolling deploy.
import './disk-thread.js';
import { createInterface } from 'node:readline';
import { expect, test } from 'vitest';
import { releasedUrl } from '../released/index.js';
import { diskSite } from './disk-site.js';
import { entryOf, eventually, HOUR, range, START, until } from './fixture.js';
import { startProgram } from './programs.js';

const LONG = 'k'.repeat(2_000);

/** A process of the release. Each function is run there, on its `cache`, and gives JSON back. */
function releasedProcess(path: string) {
  const child = startProgram(`
    import { createInterface } from 'node:readline';
    const released = await import('${releasedUrl('disk')}');
    const news = [], errors = [];
    const cache = released.diskStore({ path: ${JSON.stringify(path)} }).open('test', {
      now: () => ${START}, wantsRemovals: () => false, onRemoval() {},
      onInvalidate: (ids) => news.push(...(ids ?? ['everything'])),
      onInvalidateTag: (tag) => news.push('#' + tag),
      onError: (error) => errors.push(error.name),
    });
    const get = async (id) => (await cache.read([id]))[0];
    await get('opened');
    for await (const line of createInterface(process.stdin)) {
      console.log(JSON.stringify((await eval('(async () => { ' + JSON.parse(line) + ' })()')) ?? null));
    }`);
  child.stderr.pipe(process.stderr);
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  return async (body: string) => {
    child.stdin.write(`${JSON.stringify(body)}\n`);
    return JSON.parse((await lines.next()).value);
  };
}

test('a folder that the release wrote opens whole', async () => {
  const site = diskSite({ compress: true, preload: 2 });
  const entryAt = (id) => ({
    key: ['key', id],
    value: {
      at: new Date(id),
      bytes: Buffer.alloc(id % 50 ? 3 : 9_000, id),
      map: new Map([[1n, id]]),
    },
    tags: [`t${id % 3}`],
    writtenAt: id,
    createdAt: -id,
    ttl: id || undefined,
    expiresAt: 2e12 + id,
    writeExpiresAt: 3e12 + id,
    keepUntil: 4e12 + id,
  });
  const versions = await releasedProcess(site.path)(`
    const entryAt = ${entryAt};
    const results = await cache.commit(Array.from({ length: 300 }, (_, id) => ({ id, entry: entryAt(id) })));
    await get(7);
    await cache.close();
    return results.map(({ version }) => version);`);

  const cache = site.open();
  expect((await cache.connection.preload?.(2))?.map(({ id }) => id)).toEqual([7, 299]);
  const records = await cache.connection.read(range(300));
  expect(records).toEqual(range(300).map((id) => ({ ...entryAt(id), id, version: versions[id] })));
  expect(await cache.deleteByTag('t0')).toEqual(range(100).map((id) => 3 * id));
  expect(cache.errors).toEqual([]);
});

test("the release's processes and today's share a folder", async () => {
  const site = diskSite();
  const cache = await site.open().coherent();
  const released = releasedProcess(site.path);
  const heard = (expected: unknown[]) =>
    eventually(async () =>
      expect(await released('cache.isCoherent(); return news;')).toEqual(expected),
    ).then(() => released('news.length = 0;'));

  // Neither loses an increment to the other.
  await released('');
  const theirs = released(`
    for (let done = 0; done < 30; ) {
      const record = await get('n');
      if ((await set(cache, 'n', (record?.value ?? 0) + 1, record?.version ?? null)).status === 'applied') done++;
    }`);
  for (let done = 0; done < 30; ) {
    const record = await cache.record('n');
    const entry = entryOf('n', Number(record?.value ?? 0) + 1, { tags: ['all'] });
    const { status } = await cache.commit({ id: 'n', entry, ifVersion: record?.version ?? null });
    if (status === 'applied') done++;
  }
  await theirs;
  expect(await cache.get('n')).toBe(60);
  await eventually(() => expect(cache.news).toEqual(range(30).map(() => ({ id: 'n' }))));
  await heard(range(30).map(() => 'n'));

  // The release understands every kind of entry that today's build logs.
  const version = await cache.set('a', 1);
  await cache.connection.touch([{ id: 'a', version, ...until(START + HOUR) }]);
  await heard(['a', 'a']);
  await cache.set(LONG, 1);
  await heard(['everything']);

  // An expiry revokes the release's lease, and leaves it a stale record.
  await released(
    `globalThis.lease = (await cache.lease('n', (await get('n')).version, [])).lease;`,
  );
  await cache.connection.expireByTag?.('all', HOUR);
  expect(
    await released(`return (await cache.commit([{ id: 'n', entry: undefined, lease }]))[0];`),
  ).toMatchObject({ status: 'conflict', current: { value: 60, expiresAt: 0 } });

  // Its deletion of a tag refuses that tag when named late, and no other.
  const leases = { late: await cache.lease('late'), other: await cache.lease('other') };
  await released(`await cache.deleteByTag('late', () => {});`);
  const results = await cache.connection.commit(
    Object.entries(leases).map(([id, lease]) => ({
      id,
      entry: entryOf(id, 1, { tags: [id] }),
      lease,
    })),
  );
  expect(results.map(({ status }) => status)).toEqual(['conflict', 'applied']);
  expect([await released('return errors;'), cache.errors]).toEqual([[], []]);
});

test('to the release a compressed record is a miss, which it can replace and delete', async () => {
  const site = diskSite({ compress: true });
  const cache = site.open();
  const page = 'tea '.repeat(1_000);
  for (const id of ['read', 'replaced', 'deleted']) await cache.set(id, page);
  await cache.set('tagged', page, { tags: ['t'] });
  await cache.set('small', 'tea');
  const report = await releasedProcess(site.path)(`
    const values = [(await get('read'))?.value, (await get('small'))?.value];
    await set(cache, 'replaced', 'new');
    await cache.commit([{ id: 'deleted', entry: undefined }]);
    await cache.deleteByTag('t', () => {});
    return { values, errors: [...new Set(errors)] };`);
  expect(report).toEqual({ values: [null, 'tea'], errors: ['DamagedRecordError'] });
  expect([await cache.ids(), await cache.get('replaced')]).toEqual([['replaced', 'small'], 'new']);
});
