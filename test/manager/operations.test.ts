import { expect, test, vi } from 'vitest';
import { CacheClosedError, CacheWriterError } from '../../src/manager/index.js';
import { gate, overBackings, record, recordingWriter, settle } from './fixture.js';

overBackings('results', (open) => {
  test('each operation says what it found', async () => {
    const { cache } = open();
    expect(await cache.getAndSet('a', 0)).toBeUndefined();
    expect(await cache.getAndSet('a', null)).toBe(0);
    expect(await cache.setIfAbsent('a', 2)).toBe(false);
    expect(await cache.getAndReplace('a', Number.NaN)).toBe(null);
    expect(await cache.compareAndSet('a', Number.NaN, '')).toBe(true);
    expect(await cache.replace('b', 1)).toBe(false);
    expect(await cache.compareAndSet('b', undefined, false)).toBe(true);
    expect([...(await cache.getAll(['b', 'c', 'a']))]).toEqual([
      ['b', false],
      ['a', ''],
    ]);
    expect(await cache.deleteIfEquals('b', true)).toBe(false);
    expect(await cache.getAndDelete('b')).toBe(false);
    expect([await cache.delete('b'), await cache.delete('a')]).toEqual([false, true]);
    await cache.setAll([
      [1, 'number'],
      ['1', 'text'],
      ['__proto__', 'key'],
    ]);
    expect(await cache.get(1)).toBe('number');
    expect(await cache.deleteAll(['1', 'nothing'])).toBe(1);
    expect(await cache.deleteAll()).toBe(2);
  });

  test('an undefined list of keys deletes nothing', async () => {
    const { cache } = open();
    await cache.set('a', 1);
    await expect(cache.deleteAll(undefined)).rejects.toThrow('keys must be an array');
    expect(await cache.has('a')).toBe(true);
  });

  test('edits keep tags, and set replaces them', async () => {
    const { cache } = open();
    await cache.setAll(
      [
        ['a', 1],
        ['b', 1],
        ['c', 1],
      ],
      { tags: ['t'] },
    );
    await cache.replace('a', 2);
    await cache.invoke('b', (entry) => entry.set(2));
    await cache.set('c', 2);
    expect(await cache.deleteByTag('t')).toBe(2);
    expect(await cache.get('c')).toBe(2);
  });

  test('maxAge is a miss for one caller, and a reload with readThrough', async () => {
    const plain = open();
    await plain.cache.set('a', 1);
    plain.clock.advance(10);
    expect([await plain.cache.get('a', { maxAge: 10 }), await plain.cache.get('a')]).toEqual([
      undefined,
      1,
    ]);
    const { cache } = open({ readThrough: true, loader: () => 2 });
    await cache.set('a', 1);
    expect(await cache.get('a', { maxAge: 0 })).toBe(2);
  });

  test('without readThrough only explicit loads use the loader', async () => {
    const bulkLoader = vi.fn((keys) => new Map(keys.map((key) => [key, key * 2])));
    const { cache } = open({ bulkLoader });
    expect([await cache.get(1), await cache.invoke(1, (entry) => entry.exists)]).toEqual([
      undefined,
      false,
    ]);
    await cache.set(2, 0);
    await cache.loadAll([1, 2, 3]);
    expect(bulkLoader.mock.calls.map(([keys]) => keys)).toEqual([[1, 3]]);
    expect([...(await cache.getAll([1, 2, 3])).values()]).toEqual([2, 0, 6]);
  });
});

overBackings('write-through', (open) => {
  test.each([
    ['set', (cache) => cache.set('bad', 2)],
    ['getAndSet', (cache) => cache.getAndSet('bad', 2)],
    ['replace', (cache) => cache.replace('bad', 2)],
    ['compareAndSet', (cache) => cache.compareAndSet('bad', 1, 2)],
    ['delete', (cache) => cache.delete('bad')],
    ['deleteAll', (cache) => cache.deleteAll()],
    ['invoke', (cache) => cache.invoke('bad', (entry) => entry.set(2))],
  ])('a %s that the writer refuses leaves no trace', async (_name, operate) => {
    const { cache } = open({ writer: recordingWriter() });
    await cache.getOrLoad('bad', () => 1);
    const events = record(cache);
    cache.resetStats();
    const error = await operate(cache).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(CacheWriterError);
    expect(error).toMatchObject({
      message: 'The writer failed for "bad": refused',
      cause: { message: 'refused' },
    });
    expect((await cache.getEntry('bad')).value).toBe(1);
    expect(events).toEqual([]);
    expect(cache.stats()).toMatchObject({ requestCount: 0, putCount: 0, removalCount: 0 });
  });

  const tickingOff = (keys) => {
    keys.delete('a');
    keys.delete('c');
    throw new Error('refused');
  };

  test.each([
    ['one by one', {}],
    ['in bulk', { writeAll: tickingOff, deleteAll: tickingOff }],
  ])('a bulk change that fails in part %s keeps the rest', async (_name, bulk) => {
    const { cache } = open({ writer: { ...recordingWriter(), ...bulk } });
    await cache.getOrLoad('bad', () => 0);
    const events = record(cache);
    const failures = new Map([['bad', new Error('refused')]]);
    await expect(
      cache.setAll([
        ['a', 1],
        ['bad', 2],
        ['c', 3],
      ]),
    ).rejects.toMatchObject({ failures });
    await expect(cache.deleteAll(['a', 'bad', 'c'])).rejects.toMatchObject({ failures });
    expect(events).toEqual(['created a 1', 'created c 3', 'removed a 1', 'removed c 3']);
    expect(cache.stats()).toMatchObject({ putCount: 2, removalCount: 2 });
    expect(await cache.get('bad')).toBe(0);
  });

  test('a bulk writer that ticks off every key and then throws has saved none', async () => {
    const { cache } = open({ writer: { ...recordingWriter(), writeAll: tickingOff } });
    await expect(cache.setAll([['a', 1]])).rejects.toThrow(CacheWriterError);
    expect(await cache.has('a')).toBe(false);
  });

  test('the writer goes first, and readers meanwhile see the old value', async () => {
    const { open: release, opened } = gate();
    const { cache } = open({ writer: { write: () => opened, delete: () => {} } });
    await cache.getOrLoad('a', () => 1);
    const writing = cache.set('a', 2);
    await settle();
    expect(await cache.get('a')).toBe(1);
    release();
    await writing;
    expect(await cache.get('a')).toBe(2);
  });

  test('a value that the weigher refuses never reaches the writer', async () => {
    const writer = recordingWriter();
    const { cache } = open({ writer, maximumWeight: 9, weigher: (_key, value) => value });
    await expect(
      cache.setAll([
        ['a', 1],
        ['b', -1],
      ]),
    ).rejects.toThrow(RangeError);
    expect([writer.calls, await cache.has('a')]).toEqual([[], false]);
  });

  test('if expiry fails after the writer, the old value is not left behind', async () => {
    const { cache } = open({ writer: recordingWriter(), expiry: (_key, value) => value });
    await cache.set('a', '1m');
    await expect(cache.set('a', 'soon')).rejects.toThrow('lifetime returned by expiry');
    expect(await cache.has('a')).toBe(false);
  });

  test('eviction and expiry do not reach the writer', async () => {
    const writer = recordingWriter();
    const { cache, clock } = open({ writer, maximumSize: 1, expireAfterWrite: 10 });
    await cache.setAll([
      ['a', 1],
      ['b', 2],
    ]);
    clock.advance(10);
    expect(await cache.deleteAll()).toBe(0);
    expect(writer.calls).toEqual(['write a 1', 'write b 2']);
  });
});

overBackings('order', (open) => {
  test('changes to one key apply in call order, and other keys do not wait', async () => {
    const { open: release, opened } = gate();
    const write = (_key, value) => (value === 'slow' ? opened : undefined);
    const { cache } = open({ writer: { write, delete: () => {} } });
    const events = record(cache);
    const all = [
      cache.set('a', 'slow'),
      cache.setAll([
        ['a', 2],
        ['b', 2],
      ]),
      cache.getAndDelete('a'),
      cache.setIfAbsent('a', 4),
    ];
    await cache.set('c', 1);
    expect(events).toEqual(['created c 1']);
    release();
    expect((await Promise.all(all)).slice(2)).toEqual([2, true]);
    const ofA = events.filter((event) => event.includes(' a '));
    expect(ofA).toEqual(['created a slow', 'updated a 2', 'removed a 2', 'created a 4']);
  });

  test.each([
    ['clear', (cache) => cache.clear()],
    ['deleteAll', (cache) => cache.deleteAll()],
    ['deleteByTag', (cache) => cache.deleteByTag('t')],
  ])('%s follows the writes called before it, and precedes those after', async (_name, wipe) => {
    const { cache } = open({ writer: { write: settle, delete: settle } });
    await cache.set('idle', 0, { tags: ['t'] });
    const set = (key, value) => cache.set(key, value, { tags: ['t'] });
    await Promise.all([set('before', 1), set('both', 1), wipe(cache), set('both', 2)]);
    expect([...(await cache.getAll(['idle', 'before', 'both']))]).toEqual([['both', 2]]);
  });

  test('asynchronous processors are atomic', async () => {
    const { cache } = open();
    const increment = async (entry) => {
      const next = (entry.value ?? 0) + 1;
      await settle();
      entry.set(next);
    };
    await Promise.all(Array.from({ length: 30 }, () => cache.invoke('n', increment)));
    expect(await cache.get('n')).toBe(30);
  });

  test('a load that ends during a change does not store', async () => {
    const { cache } = open();
    const events = record(cache);
    const loaded = gate();
    const loading = cache.getOrLoad('a', () => loaded.opened);
    await cache.invoke('a', async (entry) => {
      loaded.open('old');
      expect(await loading).toBe('old');
      entry.set('new');
    });
    expect(events).toEqual(['created a new']);
  });
});

overBackings('processors', (open) => {
  test('one that throws changes nothing, not even by loading', async () => {
    const writer = recordingWriter();
    const { cache } = open({ writer, readThrough: true, loader: () => 1 });
    const failure = new Error('no');
    const processor = async (entry) => {
      entry.set(entry.value + 1);
      throw failure;
    };
    await expect(cache.invoke('a', processor)).rejects.toBe(failure);
    expect([writer.calls, await cache.has('a'), cache.stats().requestCount]).toEqual([
      [],
      false,
      0,
    ]);
  });

  test('the entry shows the edits so far, and only their sum has an effect', async () => {
    const writer = recordingWriter();
    const { cache } = open({ writer });
    const events = record(cache);
    const seen = await cache.invoke('a', (entry) => {
      entry.set(1);
      const between = [entry.key, entry.exists, entry.value];
      entry.delete();
      return [...between, entry.exists];
    });
    expect([seen, writer.calls, events]).toEqual([['a', true, 1, false], [], []]);
  });

  test('an entry cannot be changed once its processor has returned', async () => {
    const entry = await open().cache.invoke('a', (given) => given);
    expect(() => entry.set(1)).toThrow('can no longer be changed');
  });

  test('invokeAll reports per key', async () => {
    const { cache } = open({ writer: recordingWriter() });
    const results = await cache.invokeAll(['a', 'bad', 'throws'], (entry) => {
      entry.set(1);
      if (entry.key === 'throws') throw 'thrown';
      return 'done';
    });
    expect(Object.fromEntries(results)).toEqual({
      a: { status: 'fulfilled', value: 'done' },
      bad: { status: 'rejected', reason: expect.any(CacheWriterError) },
      throws: { status: 'rejected', reason: 'thrown' },
    });
    expect([...(await cache.getAll(results.keys())).keys()]).toEqual(['a']);
  });
});

overBackings('lifetimes', (open) => {
  test('a creation lifetime of 0 stores nothing, though the writer is told', async () => {
    const writer = recordingWriter();
    const { cache } = open({ writer, lifetimes: { creation: 0 } });
    const events = record(cache);
    await cache.set('a', 1);
    expect(await cache.getOrLoad('b', () => 2)).toBe(2);
    expect([writer.calls, events, (await cache.getAll(['a', 'b'])).size]).toEqual([
      ['write a 1'],
      [],
      0,
    ]);
    expect(cache.stats()).toMatchObject({ putCount: 0, evictionCount: 0 });
  });

  test('an access lifetime of 0 allows one read', async () => {
    const { cache } = open({ lifetimes: { access: 0 } });
    await cache.set('a', 1);
    expect([await cache.get('a'), await cache.get('a')]).toEqual([1, undefined]);
  });

  test('with expireAfterWrite the earlier counts, and neither forgets the other', async () => {
    const { cache, clock } = open({ lifetimes: { creation: 100 }, expireAfterWrite: 60 });
    const left = async () => (await cache.getEntry('a')).expiresAfter;
    await cache.set('a', 1);
    expect(await left()).toBe(60);
    clock.advance(50);
    await cache.set('a', 2);
    expect(await left()).toBe(50);
  });

  test('with expiry callbacks the earlier counts', async () => {
    const { cache } = open({ lifetimes: { creation: 100 }, expiry: (_key, value) => value });
    await cache.setAll([
      ['a', 30],
      ['b', '1m'],
    ]);
    const entries = await Promise.all(['a', 'b'].map((key) => cache.getEntry(key)));
    expect(entries.map((entry) => entry.expiresAfter)).toEqual([30, 100]);
  });

  test('a value that stands in for a failed load is not revived by a processor', async () => {
    const loader = () => Promise.reject(new Error('down'));
    const { cache, clock, errors } = open({ readThrough: true, loader, staleIfError: '1h' });
    await cache.set('a', 1, { ttl: 10, tags: ['t'] });
    clock.advance(10);
    expect(await cache.invoke('a', (entry) => entry.value)).toBe(1);
    expect([await cache.has('a'), errors.splice(0).length]).toEqual([false, 1]);
    expect(await cache.deleteByTag('t')).toBe(0);
    await expect(cache.get('a')).rejects.toThrow('down');
  });
});

overBackings('statistics', (open) => {
  test('are switched and reset while running', async () => {
    const { cache } = open({ recordStats: false, loader: () => 1 });
    const use = async (key) => [
      await cache.getOrLoad(key),
      await cache.get(key),
      await cache.set(key, 2),
    ];
    await use('a');
    cache.recordStats = true;
    await use('b');
    cache.recordStats = false;
    await use('c');
    const stats = cache.stats();
    expect(stats).toMatchObject({ hitCount: 1, missCount: 1, loadCount: 1, putCount: 1 });
    expect([stats.plus(stats).putCount, stats.minus(stats).putCount]).toEqual([2, 0]);
    cache.resetStats();
    expect(cache.stats()).toMatchObject({ requestCount: 0, loadCount: 0, putCount: 0 });
  });

  test('average times include the writer and the lookup, but not the loader', async () => {
    const takes = (time) => () => clock.advance(time);
    const writer = { write: takes(8), delete: takes(4) };
    const { cache, clock } = open({
      writer,
      expiry: { afterCreate: () => '1h', afterRead: () => takes(2)() ?? '1h' },
    });
    await cache.setAll([
      ['a', 1],
      ['b', 2],
    ]);
    await cache.get('a');
    await cache.getOrLoad('c', takes(100));
    await cache.delete('a');
    expect(cache.stats()).toMatchObject({
      averagePutTime: 8,
      averageRemoveTime: 4,
      averageGetTime: 2,
    });
  });
});

overBackings('closing', (open) => {
  test('finishes changes and delivers their events, and aborts loads', async () => {
    const { cache } = open({ writer: { write: settle, delete: settle } });
    const heard = [];
    cache.addListener({
      onCreated: async ([{ key }]) => heard.push(await settle().then(() => cache.get(key))),
    });
    const loading = cache.getOrLoad('slow', () => gate().opened).catch((error) => error);
    const writing = cache.set('a', 1);
    await cache.close();
    expect(heard).toEqual([1]);
    await writing;
    expect(await loading).toBeInstanceOf(CacheClosedError);
  });

  test('every operation then rejects with a named error', async () => {
    const { cache } = open();
    await cache.close();
    const calls = Object.entries({
      'get getEntry has delete getAndDelete getOrLoad refresh deleteByTag': ['a'],
      'set getAndSet setIfAbsent replace getAndReplace compareAndSet deleteIfEquals': ['a', 1],
      'getAll setAll deleteAll getOrLoadAll loadAll': [[]],
      'invoke invokeAll': [['a'], () => {}],
      'clear cleanUp deleteAll': [],
    }).flatMap(([names, args]) => names.split(' ').map((name) => cache[name](...args)));
    calls.push(cache[Symbol.asyncIterator]().next());
    for (const call of calls)
      await expect(call).rejects.toThrow(new CacheClosedError('Cache "test" is closed.'));
    expect(() => cache.events()).toThrow(CacheClosedError);
    expect(() => cache.addListener({ onCreated() {} })).toThrow(CacheClosedError);
  });
});
