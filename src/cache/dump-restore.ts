import { MAXIMUM_ENTRIES } from '../entries/entry-table.js';
import { NONE } from '../entries/relocation.js';
import { noteGivenOptions } from '../loading/load.js';
import { checkIterable } from '../support/checks.js';
import { noteAwaitedValue } from './awaited-values.js';
import type { Cache } from './cache.js';
import { NO_OPTIONS } from './call-options.js';
import { coreEngineOf, isKept } from './dump.js';
import { type DumpedEntry, readDumpedEntry } from './dump-format.js';
import { hasOwnDeadline, keptUntil, setTimes, type Times, timesOf } from './dump-times.js';
import type { Engine } from './engine.js';
import type { Write } from './write-path.js';

/** An entry that is ready to go in: whatever could refuse it has run. */
interface Arrival<K, V> {
  readonly write: Write<K, V>;
  readonly times: Times;
}

/**
 * Puts the records of `dumpEntries` in a cache, with their ages, deadlines and tags, and returns how
 * many went in. The time since the dump counts, and the cache's own lifetimes apply if shorter.
 *
 * It replaces and evicts nothing: the hottest records fill the room that is free. A load under way
 * still stores its value, which is the newer.
 *
 * @example
 * restoreEntries(cache, JSON.parse(await readFile('cache.json', 'utf8')));
 *
 * @throws TypeError or RangeError for a damaged or newer dump. Then, as when `keyOf`, the weigher
 * or `expiry` throws, nothing is restored.
 */
export function restoreEntries<K, V>(
  cache: Cache<K, V>,
  entries: Iterable<DumpedEntry<K, V>>,
): number {
  const engine = coreEngineOf(cache, 'restoreEntries');
  const records = Array.from(checkIterable(entries, 'The dump'), readDumpedEntry<K, V>);
  const arrivals = prepare(engine, records);
  if (records.some(({ isFromPromise }) => isFromPromise)) noteAwaitedValue(cache);
  engine.cleanUp();

  // No user code runs from here until `deliver`.
  const now = engine.now();
  const admitted = hottestThatFit(engine, arrivals, now);
  const { loads } = engine;
  // A write would take away a load's right to store.
  engine.loads = undefined;
  try {
    // Each policy takes the last to come for the hottest.
    for (const arrival of admitted.reverse()) place(engine, arrival, now);
  } finally {
    engine.loads = loads;
  }
  engine.sweeper?.sweepAll(now);
  engine.deliver();
  return admitted.length;
}

/** Changes nothing. Of two records with one key, the hotter counts. */
function prepare<K, V>(engine: Engine<K, V>, records: DumpedEntry<K, V>[]): Arrival<K, V>[] {
  const now = engine.now();
  const wallNow = Date.now();
  const arrivals = new Map<unknown, Arrival<K, V>>();
  for (const record of records) {
    const { key, value, setBy } = record;
    const id = engine.identify(key);
    const times = timesOf(record, now, wallNow);
    if (arrivals.has(id) || holds(engine, id, now) || keptUntil(engine, times) <= now) continue;

    // A ttl keeps `expiry` from being asked again. The real deadline is set once the entry is in.
    const isDecided = hasOwnDeadline(times) || (setBy === 'expiry' && engine.settings.expiry);
    const write = engine.writes.prepare(key, id, value, {
      ...NO_OPTIONS,
      ttl: isDecided ? Infinity : undefined,
      tags: tagsFor(record),
    });
    if (write.chosen !== undefined) {
      const deadline = times.writtenAt + (write.chosen - write.now);
      times.writeExpiresAt = Math.min(times.writeExpiresAt, deadline);
      times.expiresAt = Math.min(times.expiresAt, deadline);
    }
    arrivals.set(id, { write, times });
  }
  return [...arrivals.values()];
}

/** Who gave what to an entry is found by its array of tags, so then even an empty one is kept. */
function tagsFor({ tags, given }: DumpedEntry<unknown, unknown>): readonly string[] | undefined {
  if (given === undefined) return tags.length > 0 ? tags : undefined;
  noteGivenOptions(tags, {
    ttl: given.ttl === null ? Infinity : given.ttl,
    tags: given.tags && [...new Set(given.tags)],
    loadersTags: given.loaderTags && [...new Set(given.loaderTags)],
  });
  return tags;
}

function hottestThatFit<K, V>(
  engine: Engine<K, V>,
  arrivals: Arrival<K, V>[],
  now: number,
): Arrival<K, V>[] {
  let room = engine.bound.maximum - engine.entries.totalWeight;
  const admitted = [];
  for (const arrival of arrivals) {
    const { id, weight } = arrival.write;
    // A callback may have stored the key since it was prepared.
    if (weight > room || holds(engine, id, now) || keptUntil(engine, arrival.times) <= now)
      continue;
    room -= weight;
    admitted.push(arrival);
  }
  return admitted.slice(0, MAXIMUM_ENTRIES - engine.entries.size);
}

function holds<K, V>(engine: Engine<K, V>, id: unknown, now: number): boolean {
  const slot = engine.entries.find(id);
  return slot !== NONE && isKept(engine, slot, now);
}

function place<K, V>(engine: Engine<K, V>, { write, times }: Arrival<K, V>, now: number): void {
  engine.writes.apply({ ...write, now });
  const slot = engine.entries.find(write.id);
  if (slot === NONE) return;
  // The hottest come last, and in the admission window they would be the first to go.
  if (write.weight > 0) engine.bound.policy?.promote?.(slot);
  setTimes(engine, slot, times, now);
}
