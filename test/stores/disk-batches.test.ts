// No call holds the event loop, the write lock or the heap in proportion to the data.
import { expect, onTestFinished, test } from 'vitest';
import { defaultCodec } from '../../src/stores/codec.js';
import { BATCH_BYTES, BATCH_SIZE, TAG_WEIGHT } from '../../src/stores/disk/batches.js';
import { readHeader } from '../../src/stores/disk/file/pages.js';
import { diskSite } from './disk-site.js';
import { entryOf, HOUR, range, START, until } from './fixture.js';

const PAGE = 'x'.repeat(BATCH_BYTES / 4);
const PAGES = range(16);

/** A codec that notes the most values that it handled in one turn of the event loop. */
function countingCodec() {
  const counts = { most: 0, decoded: 0 };
  let inTurn = 0;
  let timer = setImmediate(function turn() {
    inTurn = 0;
    timer = setImmediate(turn);
  });
  onTestFinished(() => clearImmediate(timer));
  const count = (result) => {
    counts.most = Math.max(counts.most, ++inTurn);
    return result;
  };
  const codec = {
    name: 'counting',
    encode: (value) => count(defaultCodec.encode(value)),
    decode(bytes) {
      counts.decoded++;
      return count(defaultCodec.decode(bytes));
    },
  };
  return { codec, counts };
}

const fill = ({ connection }) =>
  connection.commit(
    PAGES.map((id) => ({ id, entry: entryOf(id, PAGE, { tags: ['t'], ...until(START + HOUR) }) })),
  );

const CALLS = {
  read: (cache) => cache.connection.read(PAGES),
  scan: (cache) => cache.ids('t'),
  preload: (cache) => cache.connection.preload(Infinity),
  deleteByTag: (cache) => cache.deleteByTag('t'),
  commit: (cache) =>
    cache.connection.commit(PAGES.map((id) => ({ id, entry: undefined, returnPrevious: true }))),
  sweep(cache) {
    cache.listens = true;
    cache.time += HOUR;
    return cache.connection.sweep();
  },
};

test.each(
  Object.keys(CALLS).flatMap((name) => [
    [name, false],
    [name, true],
  ]),
)('%s decodes a batch of bytes a turn (compress: %s)', async (name, compress) => {
  const { codec, counts } = countingCodec();
  const cache = diskSite({ codec, compress, preload: Infinity }).open();
  await fill(cache);
  await CALLS[name](cache);
  expect(counts).toEqual({ most: 4, decoded: PAGES.length });
});

test('without values, a tag of large records is one transaction and decodes nothing', async () => {
  const { codec, counts } = countingCodec();
  const site = diskSite({ codec });
  const cache = site.open();
  await fill(cache);
  const before = readHeader(site.file).transaction;
  const ids = [];
  await cache.connection.deleteByTag('t', (batch) => ids.push(...batch.map(({ id }) => id)), {
    values: false,
  });
  expect([ids.length, counts.decoded, await cache.ids()]).toEqual([PAGES.length, 0, []]);
  expect(readHeader(site.file).transaction - before).toBe(1);
});

test('a large record whose head is damaged is still removed by its tag', async () => {
  const site = diskSite();
  const cache = site.open();
  await cache.set('a', PAGE, { tags: ['t'] });
  await site.rewriteRow('a', (row) => row.fill(0, 5, 6));
  await cache.connection.deleteByTag('t', () => {}, { values: false });
  expect(cache.errors.map(String)).toEqual([expect.stringContaining('checksum is wrong')]);
  expect([await cache.get('a'), cache.errors.length]).toEqual([undefined, 1]);
});

test('a write that needs much evicted evicts in batches, and spares what it replaces', async () => {
  const site = diskSite({ maximumBytes: 1_200_000 });
  const cache = site.open();
  cache.listens = true;
  await cache.set('large', 'old');
  await cache.setAll(range(2_000));
  const before = readHeader(site.file).transaction;
  const entry = entryOf('large', 'x'.repeat(1_000_000));
  const result = await cache.commit({ id: 'large', entry, returnPrevious: true });
  expect(result).toMatchObject({ status: 'applied', previous: { value: 'old' } });
  const evicted = cache.removals.map(([id]) => id);
  expect(evicted.length).toBeGreaterThan(4 * BATCH_SIZE);
  expect([...evicted, ...(await cache.ids())]).toEqual([...range(2_000), 'large']);
  expect(readHeader(site.file).transaction - before).toBeGreaterThan(
    evicted.length / (2 * BATCH_SIZE),
  );
});

test('a transaction takes few records if they have many tags', async () => {
  const site = diskSite();
  const cache = site.open();
  await cache.set('first', 1);
  const tags = range(BATCH_BYTES / TAG_WEIGHT / 2).map(String);
  for (const call of [
    () => cache.setAll(range(8), { tags }),
    () => cache.connection.expireByTag('0', HOUR),
    () => cache.deleteByTag('0'),
  ]) {
    const before = readHeader(site.file).transaction;
    await call();
    expect(readHeader(site.file).transaction - before).toBeGreaterThanOrEqual(4);
  }
  expect(await cache.ids()).toEqual(['first']);
});
