import { givenOptionsOf } from '../loading/load.js';
import { mustBe } from '../support/wording.js';
import { holdsAwaitedValues } from './awaited-values.js';
import type { Cache } from './cache.js';
import { isIntact } from './changed-keys.js';
import { DUMP_VERSION, type DumpedEntry } from './dump-format.js';
import type { Engine } from './engine.js';
import { engineOf } from './internals.js';

/**
 * The cache's entries as plain records, hottest first, for `restoreEntries`. Values kept by
 * `staleIfError` are among them. It is no use of any entry, and takes time in proportion to the
 * whole cache.
 *
 * @example
 * await writeFile('cache.json', JSON.stringify(dumpEntries(cache)));
 *
 * @throws TypeError unless the cache is from `createCache`.
 */
export function dumpEntries<K, V>(cache: Cache<K, V>): DumpedEntry<K, V>[] {
  const engine = coreEngineOf(cache, 'dumpEntries');
  const { entries } = engine;
  const now = engine.now();
  const dumpedAt = Date.now();
  const isFromPromise = holdsAwaitedValues(cache);
  return (
    engine.bound
      .coldestFirst()
      .reverse()
      .filter((slot) => isKept(engine, slot, now))
      .map((slot) => [entries.idAt(slot), recordOf(engine, slot, now, dumpedAt)] as const)
      // A key object that has been reused since would bring its value back under another identity.
      .filter(([id, { key }]) => isIntact(engine, key, id))
      .map(([, record]) => (isFromPromise ? { ...record, isFromPromise } : record))
  );
}

/** A named cache has an engine too, but its store, writer and listeners would be passed by. */
export function coreEngineOf<K, V>(cache: Cache<K, V>, caller: string): Engine<K, V> {
  const engine = engineOf<K, V>(cache);
  if (engine === undefined) {
    const expected = 'one from createCache, of the same release of cortado';
    throw new TypeError(mustBe(`The cache given to ${caller}`, expected, cache));
  }
  if (typeof cache.peek !== 'function') {
    throw new TypeError(
      `${caller} takes a cache from createCache, but got a named cache. ` +
        'To keep its entries across a restart, give it a store.',
    );
  }
  return engine;
}

/** Whether the entry is live, or may still stand in for a failed load. */
export function isKept<K, V>(engine: Engine<K, V>, slot: number, now: number): boolean {
  return !engine.entries.isCollected(slot) && !engine.storage.deadlines?.isSpent(slot, now);
}

function recordOf<K, V>(
  engine: Engine<K, V>,
  slot: number,
  now: number,
  dumpedAt: number,
): DumpedEntry<K, V> {
  const { entries, ages, deadlines, tags } = engine.storage;
  const onWall = (time = Infinity) => (time === Infinity ? null : dumpedAt + (time - now));
  return {
    version: DUMP_VERSION,
    key: entries.keyAt(slot),
    value: entries.valueAt(slot) as V,
    tags: [...(tags?.tagsOf(slot) ?? [])],
    dumpedAt,
    writtenAt: dumpedAt + (ages.writtenAt[slot] - now),
    createdAt: onWall(deadlines?.createdAt?.[slot]),
    accessedAt: onWall(deadlines?.accessedAt?.[slot]),
    expiresAt: onWall(engine.expiresAt(slot)),
    writeExpiresAt: onWall(deadlines?.writeDeadline(slot)),
    setBy: setterOf(engine, slot),
    jitter: 1 - ages.scaleOf(slot),
    ...whoGave(tags?.tagsOf(slot)),
  };
}

function whoGave(
  entryTags: readonly string[] | undefined,
): Pick<DumpedEntry<unknown, unknown>, 'given'> {
  const entry = { ttl: undefined, tags: entryTags };
  const options = givenOptionsOf(entry);
  if (options === entry) return {};
  const { ttl, tags, loadersTags } = options;
  return {
    given: {
      ...(ttl !== undefined && { ttl: ttl === Infinity ? null : ttl }),
      ...(tags && { tags: [...tags] }),
      ...(loadersTags && { loaderTags: [...loadersTags] }),
    },
  };
}

function setterOf<K, V>(engine: Engine<K, V>, slot: number): DumpedEntry<K, V>['setBy'] {
  const { ages, deadlines } = engine.storage;
  if (deadlines === undefined) return 'rule';
  if (deadlines.ttlOf(slot) !== undefined) return 'ttl';
  if (engine.settings.expiry) return 'expiry';
  const byRule = ages.writtenAt[slot] + engine.rules.afterWrite * ages.scaleOf(slot);
  return deadlines.writeDeadline(slot) > byRule ? 'caller' : 'rule';
}
