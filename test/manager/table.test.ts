// Checks every row of the table of operations in the manual.
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { overBackings, record, recordingWriter } from './fixture.js';

const LIFETIMES = { creation: 1_000, update: 2_000, access: 3_000 };
const ELAPSED = 100;

const OPERATIONS = {
  get: (cache) => cache.get('k'),
  getAll: (cache) => cache.getAll(['k']),
  getOrLoad: (cache) => cache.getOrLoad('k'),
  getOrLoadAll: (cache) => cache.getOrLoadAll(['k']),
  has: (cache) => cache.has('k'),
  getEntry: (cache) => cache.getEntry('k'),
  'for await': async (cache) => {
    for await (const pair of cache) expect(pair).toEqual(['k', 'old']);
  },
  set: (cache) => cache.set('k', 'new'),
  setAll: (cache) => cache.setAll([['k', 'new']]),
  getAndSet: (cache) => cache.getAndSet('k', 'new'),
  setIfAbsent: (cache) => cache.setIfAbsent('k', 'new'),
  replace: (cache) => cache.replace('k', 'new'),
  getAndReplace: (cache) => cache.getAndReplace('k', 'new'),
  'compareAndSet (equal)': (cache) => cache.compareAndSet('k', 'old', 'new'),
  'compareAndSet (unequal)': (cache) => cache.compareAndSet('k', 'other', 'new'),
  delete: (cache) => cache.delete('k'),
  getAndDelete: (cache) => cache.getAndDelete('k'),
  'deleteIfEquals (equal)': (cache) => cache.deleteIfEquals('k', 'old'),
  'deleteIfEquals (unequal)': (cache) => cache.deleteIfEquals('k', 'other'),
  'deleteAll (keys)': (cache) => cache.deleteAll(['k']),
  'deleteAll ()': (cache) => cache.deleteAll(),
  deleteByTag: (cache) => cache.deleteByTag('tag'),
  clear: (cache) => cache.clear(),
  'invoke (nothing)': (cache) => cache.invoke('k', (entry) => entry.exists),
  'invoke (read)': (cache) => cache.invoke('k', (entry) => entry.value),
  'invoke (set)': (cache) => cache.invoke('k', (entry) => entry.set('new')),
  'invoke (delete)': (cache) => cache.invoke('k', (entry) => entry.delete()),
  loadAll: (cache) => cache.loadAll(['k']),
  'loadAll (replaceExisting)': (cache) => cache.loadAll(['k'], { replaceExisting: true }),
  refresh: (cache) => cache.refresh('k'),
};

function readTable() {
  const page = readFileSync(new URL('../../docs/named-caches.md', import.meta.url), 'utf8');
  const lines = page.slice(page.indexOf('| Operation | Key |')).split('\n\n')[0].split('\n');
  return lines.slice(2).flatMap((line) => {
    const cells = line.split('|').map((cell) => cell.trim());
    const [, names, key, loader, writer, lifetime, event, counts] = cells;
    return [...names.matchAll(/`(.+?)`/g)].flatMap(([, name]) =>
      (key === 'either' ? ['present', 'absent'] : [key]).map((state) => ({
        name,
        state,
        effects: { loader, writer, lifetime, event, counts },
      })),
    );
  });
}

const ROWS = readTable();

test('the table covers every operation, for a key that is present and one that is not', () => {
  const expected = Object.keys(OPERATIONS).flatMap((name) =>
    name.endsWith('(equal)') ? [`${name} present`] : [`${name} present`, `${name} absent`],
  );
  expect(ROWS.map(({ name, state }) => `${name} ${state}`).sort()).toEqual(expected.sort());
});

overBackings('the table of operations', (open) => {
  test.each(ROWS)('$name of a key that is $state', async ({ name, state, effects }) => {
    const writer = recordingWriter();
    const loads = [];
    const loader = () => loads.push('load') && 'loaded';
    const { cache, clock } = open({ readThrough: true, loader, writer, lifetimes: LIFETIMES });
    if (state === 'present') await cache.set('k', 'old', { tags: ['tag'] });
    clock.advance(ELAPSED);
    writer.calls.length = 0;
    cache.resetStats();
    const events = record(cache);

    await OPERATIONS[name](cache);

    const entry = await cache.getEntry('k');
    const stats = cache.stats();
    const firstWords = (lines) => lines.map((line) => line.split(' ')[0]).join(', ');
    const counts = ['hit', 'miss', 'put', 'removal'].flatMap((count) =>
      Array(stats[`${count}Count`]).fill(count),
    );
    expect({
      loader: loads.join(', '),
      writer: firstWords(writer.calls),
      lifetime:
        Object.keys(LIFETIMES).find((each) => LIFETIMES[each] === entry?.expiresAfter) ?? '',
      event: firstWords(events),
      counts: counts.join(', '),
    }).toEqual(effects);

    const isGone = effects.writer === 'delete' || name === 'clear';
    const written = effects.writer ? 'new' : effects.loader ? 'loaded' : undefined;
    const kept = state === 'present' ? 'old' : undefined;
    expect(entry?.value).toBe(isGone ? undefined : (written ?? kept));
    if (entry && !effects.lifetime) expect(entry.expiresAfter).toBe(LIFETIMES.creation - ELAPSED);
  });
});
