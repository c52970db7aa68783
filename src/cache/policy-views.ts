import { NONE } from '../entries/relocation.js';
import { BY_CALLER } from '../expiry/deadlines.js';
import type { Loads } from '../loading/loads.js';
import { checkLimit } from '../support/checks.js';
import { type Duration, toMilliseconds } from '../time/duration.js';
import type { Engine } from './engine.js';
import type {
  CacheEntry,
  CachePolicy,
  EvictionView,
  ExpirationView,
  RefreshView,
} from './policy.js';
import { EXPIRY_REPLACES_AFTER_WRITE } from './settings.js';

/** After a lower bound, storage is compacted if at most one slot in this many is used. */
const SPARSE_AFTER_SHRINKING = 2;

/** Gives the first entries of some slots, as a caller is to see them. */
type Lister<K, V> = (slots: number[], limit: number | undefined) => CacheEntry<K, V>[];

/** Frozen, so that assigning to a misspelt setting throws. The setters still work. */
export function viewsOf<K, V>(
  engine: Engine<K, V>,
  loads: () => Loads<K, V>,
  list: Lister<K, V> = (slots, limit) => firstEntries(engine, slots, limit),
): CachePolicy<K, V> {
  return Object.freeze({
    eviction: Object.freeze(evictionView(engine, list)),
    expiration: Object.freeze(expirationView(engine, list)),
    refresh: Object.freeze(refreshView(engine, loads)),
  });
}

/** The views of a cache that hands out copies of its values. */
export function copyingViewsOf<K, V>(
  engine: Engine<K, V>,
  loads: () => Loads<K, V>,
  copy: (value: V) => V,
): CachePolicy<K, V> {
  return viewsOf(engine, loads, (slots, limit) =>
    firstEntries(engine, slots, limit).map((entry) => ({ ...entry, value: copy(entry.value) })),
  );
}

export function entryOf<K, V>(engine: Engine<K, V>, key: K): CacheEntry<K, V> | undefined {
  const id = engine.identify(key);
  const now = engine.now();
  const slot = engine.look(id, now);
  return slot === NONE ? undefined : entryAt(engine, slot, now);
}

function entryAt<K, V>(engine: Engine<K, V>, slot: number, now: number): CacheEntry<K, V> {
  const { entries, ages, tags } = engine.storage;
  return {
    key: entries.keyAt(slot),
    value: entries.valueAt(slot) as V,
    weight: entries.weightAt(slot),
    age: now - ages.writtenAt[slot],
    expiresAfter: engine.expiresAt(slot) - now,
    refreshableAfter: Math.max(0, ages.refreshableAt(slot) - now),
    tags: [...(tags?.tagsOf(slot) ?? [])],
  };
}

function firstEntries<K, V>(engine: Engine<K, V>, slots: number[], limit = Infinity) {
  checkLimit(limit, 'limit');
  const now = engine.now();
  return slots
    .filter((slot) => engine.isLive(slot, now))
    .slice(0, limit)
    .map((slot) => entryAt(engine, slot, now));
}

function evictionView<K, V>(engine: Engine<K, V>, list: Lister<K, V>): EvictionView<K, V> {
  const { bound, entries, storage } = engine;
  return {
    get maximum() {
      return bound.maximum;
    },
    set maximum(maximum) {
      const isChanged = checkLimit(maximum, 'maximum') !== bound.maximum;
      bound.setMaximum(maximum);
      engine.makeRoom(0, NONE, engine.clock.now());
      if (isChanged) engine.advisor?.restart();
      storage.compact(SPARSE_AFTER_SHRINKING);
      engine.deliver();
    },
    get weightedSize() {
      return entries.totalWeight;
    },
    hottest: (limit) => list(bound.coldestFirst().reverse(), limit),
    coldest: (limit) => list(bound.coldestFirst(), limit),
  };
}

function expirationView<K, V>(engine: Engine<K, V>, list: Lister<K, V>): ExpirationView<K, V> {
  const { rules, entries, storage } = engine;

  function setRule(rule: 'afterWrite' | 'afterAccess' | 'afterCreate', duration: Duration): void {
    const lifetime = toMilliseconds(duration, rule);
    if (rule === 'afterWrite' && lifetime !== Infinity && engine.settings.expiry) {
      throw new TypeError(`expiry excludes afterWrite. ${EXPIRY_REPLACES_AFTER_WRITE}`);
    }
    const now = engine.now();
    const deadlines = engine.requireDeadlines(now);
    rules[rule] = lifetime;
    deadlines.followRules(now);
    for (const slot of entries.slots()) if (engine.isLive(slot, now)) deadlines.recompute(slot);
    engine.choosePaths();
    engine.sweeper?.arm(now);
  }

  function soonestFirst(): number[] {
    const { writtenAt } = storage.ages;
    // Two entries that never expire differ by NaN, and fall through like equal ones.
    return [...entries.slots()].sort(
      (left, right) =>
        engine.expiresAt(left) - engine.expiresAt(right) || writtenAt[left] - writtenAt[right],
    );
  }

  return {
    get afterWrite(): number {
      return rules.afterWrite;
    },
    set afterWrite(lifetime: Duration) {
      setRule('afterWrite', lifetime);
    },
    get afterAccess(): number {
      return rules.afterAccess;
    },
    set afterAccess(lifetime: Duration) {
      setRule('afterAccess', lifetime);
    },
    get afterCreate(): number {
      return rules.afterCreate;
    },
    set afterCreate(lifetime: Duration) {
      setRule('afterCreate', lifetime);
    },
    getExpiresAfter: (key) => entryOf(engine, key)?.expiresAfter,
    setExpiresAfter(key, duration) {
      const lifetime = toMilliseconds(duration, 'lifetime');
      const id = engine.identify(key);
      const now = engine.now();
      const slot = engine.locate(id, now);
      if (slot === NONE) return false;
      engine.requireDeadlines(now).override(slot, now + lifetime, BY_CALLER);
      engine.sweeper?.arm(now);
      return true;
    },
    oldest: (limit) => list(soonestFirst(), limit),
    youngest: (limit) => list(soonestFirst().reverse(), limit),
  };
}

function refreshView<K, V>(engine: Engine<K, V>, loads: () => Loads<K, V>): RefreshView<K, V> {
  const { ages } = engine.storage;
  return {
    get afterWrite(): number {
      return ages.fixedRefreshAge;
    },
    set afterWrite(age: Duration) {
      if (ages.refreshAges) throw new TypeError('refreshAfter excludes afterWrite.');
      ages.fixedRefreshAge = toMilliseconds(age, 'afterWrite');
      engine.choosePaths();
    },
    ageOf: (key) => entryOf(engine, key)?.age,
    inFlight: () => loads().refreshesInFlight(),
  };
}
