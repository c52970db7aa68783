import { deserialize, serialize } from 'node:v8';
import { expect, test } from 'vitest';
import { CacheClosedError } from '../../../src/index.js';
import {
  DamagedRecordError,
  NewerFormatError,
  UnstorableError,
} from '../../../src/stores/errors.js';
import { AT } from '../../../src/stores/record-format.js';
import { entryOf, HOUR, range, START } from '../fixture.js';
import type { Site } from './site.js';

const AWKWARD = [
  '',
  '*',
  'a*',
  'a?',
  '[a]',
  'a',
  'a:0',
  '{a}',
  '}',
  '%002a',
  '\\',
  '"',
  'a\nb',
  '\0',
];
const HALVES = ['\ud800', '\ud801', '\ufffd'];

export function records(createSite: () => Site): void {
  test('a record comes back with every field', async () => {
    const cache = createSite().open();
    const entry = {
      key: { tenant: 7n, day: new Date(5) },
      value: { list: new Map([[1, new Set(['é'])]]), bytes: Buffer.of(0, 255), gap: undefined },
      tags: ['x', 'y'],
      writtenAt: START - 0.5,
      createdAt: START - HOUR,
      ttl: 2 * HOUR,
      expiresAt: START + HOUR,
      writeExpiresAt: START + 2 * HOUR,
      keepUntil: START + 3 * HOUR,
    };
    const version = await cache.set('7/5', entry.value, entry);
    expect(await cache.record('7/5')).toStrictEqual({ ...entry, id: '7/5', version });
  });

  test('ids keep their type and text, at any length', async () => {
    const cache = createSite().open();
    const long = 'k'.repeat(20_000);
    const ids = [1, '1', 1n, '1n', true, 'true', null, 'null', undefined, NaN, -Infinity, 0.1, 0];
    ids.push('__proto__', `${long}a`, `${long}b`, ...AWKWARD, ...HALVES);
    await cache.connection.commit(ids.map((id, index) => ({ id, entry: entryOf(id, index) })));
    const found = await cache.connection.read(ids);
    expect(found.map((each) => [each?.key, each?.value])).toEqual(ids.map((id, at) => [id, at]));
    expect(new Set(await cache.ids())).toEqual(new Set(ids));
    expect(await cache.get(-0)).toBe(ids.indexOf(0));
  });

  test('caches are apart, whatever their names', async () => {
    const site = createSite();
    const caches = [...AWKWARD, ...HALVES].map((name) => site.open(name));
    for (const [index, cache] of caches.entries()) await cache.set(index, 'v', { tags: ['t'] });
    for (const [index, cache] of caches.entries()) {
      expect(await cache.ids()).toEqual([index]);
      await (index % 2 ? cache.connection.clear() : cache.deleteByTag('t'));
      expect(await cache.ids()).toEqual([]);
    }
  });

  test('tags are apart, whatever their text', async () => {
    const cache = createSite().open();
    const tags = [...AWKWARD, ...HALVES, 't'.repeat(5_000)];
    for (const [id, tag] of tags.entries()) await cache.set(id, 'v', { tags: [tag] });
    for (const [id, tag] of tags.entries()) expect(await cache.deleteByTag(tag)).toEqual([id]);
  });

  test('bulk calls span many batches, and keep their order', async () => {
    const cache = createSite().open();
    await cache.setAll(range(1_000), { tags: ['low'] });
    await cache.setAll(range(1_600).slice(1_000));
    const asked = [-1, ...range(1_600).reverse(), 7];
    const found = await cache.connection.read(asked);
    expect(found.map((record) => record?.value)).toEqual([undefined, ...asked.slice(1)]);
    expect(await cache.ids()).toEqual(range(1_600));
    await cache.lease('loading', null, ['low']);
    expect([await cache.ids('low'), await cache.ids('')]).toEqual([range(1_000), []]);
    expect(await cache.deleteByTag('low')).toEqual(range(1_000));
    await cache.connection.clear();
    expect(await cache.ids()).toEqual([]);
    expect([await cache.connection.read([]), await cache.connection.commit([])]).toEqual([[], []]);
  });

  test('large values span many batches', async () => {
    const cache = createSite().open();
    const values = range(5).map((id) => `${id}`.repeat(700_000));
    await Promise.all(values.map((value, id) => cache.set(id, value)));
    const found = await cache.connection.read(range(5));
    expect(found.map((record) => values.indexOf(record?.value as string))).toEqual(range(5));
  });

  test('what cannot be stored fails alone, and changes nothing', async () => {
    const cache = createSite().open();
    await cache.set('bad', 'old');
    const results = await cache.connection.commit([
      { id: 'bad', entry: entryOf('bad', { run() {} }) },
      { id: {} as never, entry: undefined },
      { id: 'good', entry: entryOf('good', 1) },
    ]);
    const { connection } = cache;
    expect(() => connection.check('bad', entryOf('bad', Symbol()))).toThrow(UnstorableError);
    expect(() => connection.check({} as never, entryOf('bad', 1))).toThrow(UnstorableError);
    connection.check('bad', entryOf('bad', 'checked, not stored'));
    const failed = { status: 'failed', error: expect.any(UnstorableError) };
    expect(results).toMatchObject([failed, failed, { status: 'applied' }]);
    expect([await cache.get('bad'), await cache.get('good')]).toEqual(['old', 1]);
  });

  test("a codec can be replaced, and is never given another's bytes", async () => {
    const site = createSite();
    const codec = { name: 'v8', encode: serialize, decode: deserialize };
    const [custom, usual] = [site.open(undefined, { codec }), site.open()];
    await custom.set('a', new RangeError('kept'));
    expect(await custom.get('a')).toEqual(new RangeError('kept'));
    expect(await usual.get('a')).toBeUndefined();
    expect(usual.errors.map(String)).toEqual([expect.stringContaining('codec was not "cortado"')]);
  });

  test.each([
    ['header', (bytes: Buffer) => bytes.subarray(0, 10)],
    ['value', (bytes: Buffer) => bytes.subarray(0, -2)],
    ['whole', () => Buffer.alloc(0)],
  ])('a record damaged in its %s is a miss, reported once and removed', async (_, damage) => {
    const site = createSite();
    const cache = site.open();
    await cache.setAll(['a', 'b']);
    await site.rewrite('a', damage);
    expect(await Promise.all([cache.get('a'), cache.get('a')])).toEqual([undefined, undefined]);
    expect(await cache.ids()).toEqual(['b']);
    expect(cache.errors).toEqual([expect.any(DamagedRecordError)]);
  });

  test('a damaged record blocks neither a lease nor a conditional write', async () => {
    const site = createSite();
    const cache = site.open();
    await cache.setAll(['a', 'b']);
    for (const id of ['a', 'b']) await site.rewrite(id, (bytes) => bytes.subarray(0, -2));
    const lease = await cache.lease('a');
    expect((await cache.commit({ id: 'a', entry: entryOf('a', 1), lease })).status).toBe('applied');
    const change = { id: 'b', entry: entryOf('b', 1), ifVersion: null };
    expect(await cache.commit(change)).toEqual({ status: 'conflict', current: undefined });
    expect((await cache.commit(change)).status).toBe('applied');
  });

  test('a record in a newer format is neither read nor destroyed', async () => {
    const site = createSite();
    const cache = site.open();
    const setFormat = (format: number) =>
      site.rewrite('new', (bytes) => bytes.fill(format, AT.format, AT.format + 1));
    await cache.setAll(['new', 'old'], { tags: ['t'] });
    await setFormat(2);
    expect([await cache.get('new'), await cache.ids()]).toEqual([undefined, ['old']]);
    expect(cache.errors).toEqual([expect.any(NewerFormatError)]);
    await expect(cache.set('new', 1)).rejects.toThrow(NewerFormatError);
    expect((await cache.commit({ id: 'new', entry: undefined })).status).toBe('failed');
    await expect(cache.deleteByTag('t')).rejects.toThrow(NewerFormatError);
    await expect(cache.connection.clear()).rejects.toThrow(NewerFormatError);
    await setFormat(1);
    expect([await cache.ids(), await cache.get('new')]).toEqual([['new'], 'new']);
  });

  test('closing finishes the commits under way, and refuses later calls', async () => {
    const site = createSite();
    const cache = site.open();
    const written = cache.set('a', 1);
    await cache.connection.close();
    await written;
    expect(cache.connection.isCoherent()).toBe(false);
    await expect(cache.get('a')).rejects.toThrow(CacheClosedError);
    await expect(cache.set('a', 2)).rejects.toThrow(CacheClosedError);
    expect(await site.open().get('a')).toBe(1);
  });
}
