// What is written here has been promised to every later release. Add to it; never change it.
import { expect, test } from 'vitest';
import * as manager from '../../src/manager/index.js';
import { defaultCodec } from '../../src/stores/codec.js';
import * as disk from '../../src/stores/disk/index.js';
import { DamagedRecordError } from '../../src/stores/errors.js';
import { RecordFormat } from '../../src/stores/record-format.js';
import { importReleased } from '../released/index.js';
import { diskSite } from './disk-site.js';
import { entryOf, range, START, temporaryFolder, until } from './fixture.js';

const format = new RecordFormat('test', defaultCodec);
const VERSION = 'ABCDEFGHIJ000001';

const ENTRY = {
  key: ['eu', 7],
  value: { name: 'Adé' },
  tags: ['staff', 'a\nb'],
  expiresAt: 1,
  writeExpiresAt: 2,
  keepUntil: Infinity,
  writtenAt: 4,
  createdAt: 8,
  ttl: undefined,
};

const GOLDEN = Buffer.concat([
  Buffer.from('c07a01', 'hex'),
  Buffer.from(VERSION),
  Buffer.from('3ff0000000000000' + '4000000000000000' + '7ff0000000000000', 'hex'),
  Buffer.from('4010000000000000' + '4020000000000000' + 'bff0000000000000', 'hex'),
  Buffer.from('d5e81d26' + '0000000e' + '00000009', 'hex'),
  Buffer.from('"staff"\n"a\\nb"' + 'j["eu",7]' + 'j{"name":"Adé"}'),
]);

test('a record of format 1 has these bytes', () => {
  expect(format.encode('eu/7', ENTRY, VERSION).toString('hex')).toBe(GOLDEN.toString('hex'));
  expect(format.decode('eu/7', GOLDEN)).toEqual({ ...ENTRY, id: 'eu/7', version: VERSION });
});

test.each<[unknown, string]>([
  [[1, 'a', null], 'j[1,"a",null]'],
  [{ gap: undefined, odd: NaN }, 'd[{"gap":-1,"odd":-3}]'],
  [new Date(0), 'd[["Date","1970-01-01T00:00:00.000Z"]]'],
  [new Map([[1n, new Set(['a'])]]), 'd[["Map",1,2],["BigInt","1"],["Set",3],"a"]'],
  [Buffer.from('tea'), 'd[["Buffer",1],[2],"dGVh"]'],
  [Uint8Array.of(1, 2), 'd[["Uint8Array",1],["ArrayBuffer","AQI="]]'],
])('the default codec writes %o as %s', (value, text) => {
  expect(defaultCodec.encode(value)).toBe(text);
  expect(defaultCodec.decode(new TextEncoder().encode(text))).toStrictEqual(value);
});

test('a record that is cut short anywhere is damaged', () => {
  for (const length of range(GOLDEN.length)) {
    expect(format.decode('eu/7', GOLDEN.subarray(0, length))).toBeInstanceOf(DamagedRecordError);
  }
});

test('the disk store writes these rows', async () => {
  const site = diskSite();
  await site.open().commit({ id: 1, entry: entryOf(1, 1, { tags: ['t'], ...until(START + 1) }) });
  const keys = await site.withTable((table) =>
    [...table.getKeys({ start: Buffer.of(1), end: Buffer.of(255) })].map(
      (key) => `${key.toString('latin1', 0, 1)} ${key.toString('hex', 1)}`,
    ),
  );
  expect(keys).toMatchInlineSnapshot(`
    [
      "d 4d967a30111bf29f0eba01c448b375c1426c78f4e68020006b86b273ff34fce19d6b804eff5a3f57",
      "l 0000000000000000",
      "n 6279746573",
      "n 6c6f67",
      "n 7374616d70",
      "r 4d967a30111bf29f0eba01c448b375c16b86b273ff34fce19d6b804eff5a3f57",
      "s 4d967a30111bf29f0eba01c448b375c16b86b273ff34fce19d6b804eff5a3f57",
      "t 4d967a30111bf29f0eba01c448b375c18ca5d81566f88badd698137ac629cbf96b86b273ff34fce19d6b804eff5a3f57",
      "u 3ff00000000000004d967a30111bf29f0eba01c448b375c16b86b273ff34fce19d6b804eff5a3f57",
    ]
  `);
});

test('the disk store reads this row', async () => {
  const site = diskSite();
  const cache = site.open();
  await cache.set('eu/7', 'to be replaced');
  const checksum = Buffer.from('6ab971a2', 'hex');
  await site.rewriteRow('eu/7', () => Buffer.concat([checksum, Buffer.from('"eu/7"\n'), GOLDEN]));
  expect(await cache.record('eu/7')).toMatchObject(ENTRY);
});

test("the release reads and deletes a record that marks its loader's tags", async () => {
  const path = temporaryFolder();
  const open = ({ createCacheManager }, { diskStore }) =>
    createCacheManager().createCache('c', { store: diskStore({ path }) });
  const today = open(manager, disk);
  const loader = (_key, { setOptions }) => setOptions({ tags: ['late'] }) ?? 'value';
  await today.getOrLoad('k', loader, { tags: ['early'] });
  await today.close();

  const released = open(await importReleased('manager'), await importReleased('disk'));
  const entry = await released.getEntry('k');
  expect([entry.value, new Set(entry.tags)]).toEqual(['value', new Set(['early', 'late'])]);
  expect([await released.deleteByTag('late'), await released.has('k')]).toEqual([1, false]);
  await released.close();
});
