import fc from 'fast-check';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { hasSameContents } from '../../src/manager/equality.js';
import { overBackings, record, recordingWriter, settle } from './fixture.js';

overBackings('store-by-value', (open) => {
  test('nothing that goes in or comes out is what is cached', async () => {
    const seen = [];
    const see = (...values) => seen.push(...values.filter((value) => value?.list));
    const fresh = () => {
      const value = { list: [1] };
      see(value);
      return value;
    };
    const { cache } = open({
      storeByValue: true,
      loader: (_key, { oldValue }) => see(oldValue) && fresh(),
      bulkLoader: (keys) => new Map(keys.map((key) => [key, fresh()])),
      writer: { write: (_key, value) => see(value), delete() {} },
      listeners: [{ synchronous: true, onCreated: ([event]) => see(event.value) }],
    });
    await cache.set('set', fresh());
    await cache.setAll([['setAll', fresh()]]);
    await cache.invoke('invoke', (entry) => entry.set(fresh()));
    see(
      await cache.getOrLoad('load'),
      await cache.refresh('load'),
      await cache.getOrLoad('own', fresh),
    );
    see(...(await cache.getOrLoadAll(['bulk', 'set'])).values());
    see(await cache.get('set'), (await cache.getEntry('set')).value);
    see(await cache.invoke('set', (entry) => entry.value));
    see(...cache.policy.eviction.hottest().map((entry) => entry.value));
    for await (const [, value] of cache) see(value);

    for (const value of seen) value.list.push('changed');
    const values = [];
    for await (const [, value] of cache) values.push(value);
    expect(values).toEqual(Array(6).fill({ list: [1] }));
  });

  test('a value is copied when the call is made, not when its turn comes', async () => {
    const { cache } = open({ storeByValue: true, writer: { write: settle, delete: settle } });
    const value = { n: 1 };
    const writes = [cache.set('a', {}), cache.set('a', value)];
    value.n = 2;
    await Promise.all(writes);
    expect(await cache.get('a')).toEqual({ n: 1 });
  });

  test('values compare by contents', async () => {
    const { cache } = open({ storeByValue: true });
    await cache.set('a', { at: new Date(1), tags: new Set(['x']) });
    expect(await cache.deleteIfEquals('a', { at: new Date(2), tags: new Set(['x']) })).toBe(false);
    expect(await cache.deleteIfEquals('a', { tags: new Set(['x']), at: new Date(1) })).toBe(true);
  });

  test('what cannot be copied is refused in words', async () => {
    const { cache } = open({ storeByValue: true });
    await expect(cache.set('a', { run() {} })).rejects.toThrow(
      'storeByValue cannot copy an object',
    );
    expect(await cache.has('a')).toBe(false);
  });

  test('a function of the user can do the copying', async () => {
    const { cache } = open({ storeByValue: (value) => [...value] });
    const value = [1];
    await cache.set('a', value);
    value.push(2);
    expect(await cache.get('a')).toEqual([1]);
  });
});

overBackings('type checks', (open) => {
  const isEven = (subject) => subject % 2 === 0;
  const TYPES = [
    ['a predicate', isEven],
    ['an asynchronous predicate', async (subject) => isEven(subject)],
    ['a schema', z.number().refine(isEven)],
    ['an asynchronous schema', z.number().refine(async (subject) => isEven(subject))],
  ];

  test.each(TYPES)('%s rejects before any effect', async (_name, type) => {
    const writer = recordingWriter();
    const { cache } = open({ keyType: type, valueType: type, writer, loader: () => 0 });
    const events = record(cache);
    const refused = {
      keyType: [
        () => cache.get(1),
        () => cache.has(1),
        () => cache.delete(1),
        () => cache.getOrLoadAll([2, 1]),
        () =>
          cache.setAll([
            [2, 2],
            [1, 2],
          ]),
        () => cache.invokeAll([2, 1], (entry) => entry.set(2)),
      ],
      valueType: [
        () => cache.set(2, 1),
        () =>
          cache.setAll([
            [2, 2],
            [4, 1],
          ]),
        () => cache.invoke(2, (entry) => entry.set(1)),
      ],
    };
    for (const [option, calls] of Object.entries(refused)) {
      for (const call of calls) await expect(call()).rejects.toThrow(`its ${option} refuses 1.`);
    }
    expect([writer.calls, events, cache.stats().requestCount]).toEqual([[], [], 0]);
    await expect(cache.getOrLoad(2, () => 1)).rejects.toThrow(TypeError);
    expect(await cache.has(2)).toBe(false);
    await cache.set(2, 4);
    expect(await cache.get(2)).toBe(4);
  });

  test('a schema gives its reason, and a known name needs no registry', async () => {
    const { cache } = open({
      keyType: 'java.lang.String',
      valueType: z.string().min(2, 'too short'),
    });
    await expect(cache.set('a', 'b')).rejects.toThrow(
      'Cache "test": its valueType refuses "b". too short',
    );
    await expect(cache.get(1)).rejects.toThrow('keyType refuses 1');
  });
});

test('a copy has the same contents as its original, and a changed copy has not', () => {
  const anything = fc.anything({
    withDate: true,
    withMap: true,
    withSet: true,
    withTypedArray: true,
    withBigInt: true,
  });
  fc.assert(
    fc.property(anything, (value) => {
      expect(hasSameContents([value], [structuredClone(value)])).toBe(true);
      expect(hasSameContents([value], [[structuredClone(value)]])).toBe(false);
    }),
    { seed: 1 },
  );
  const cyclic = { self: {}, n: 1 };
  cyclic.self = cyclic;
  expect(hasSameContents(cyclic, structuredClone(cyclic))).toBe(true);
  expect(hasSameContents(cyclic, { self: { self: cyclic, n: 2 }, n: 1 })).toBe(false);
  expect(hasSameContents(new Blob(['a']), new Blob(['b']))).toBe(false);
  expect(hasSameContents(/a/, /b/)).toBe(false);
  expect(hasSameContents(Uint8Array.of(1), Uint8Array.of(2))).toBe(false);
});
