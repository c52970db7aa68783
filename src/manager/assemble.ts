import type { Engine } from '../cache/engine.js';
import type { CachePolicy } from '../cache/policy.js';
import { viewsOf } from '../cache/policy-views.js';
import { READERS, readSettings } from '../cache/settings.js';
import type { Counters } from '../cache/stats.js';
import { Loads } from '../loading/loads.js';
import { Changes } from './changes.js';
import { hooksFor } from './definitions/lifetimes.js';
import type { CacheWriter, ManagedCacheOptions } from './definitions/options.js';
import type { EventHub } from './events/hub.js';
import { Guard } from './guard.js';
import type { KeyTurns } from './key-turns.js';
import { Memory } from './memory.js';
import { type Reading, Reads } from './reads.js';
import { Statistics } from './statistics.js';
import { overStore } from './tier/assemble.js';
import type { StoreStatus } from './tier/status.js';
import { Writes } from './writes.js';

/** The parts that depend on whether the cache has a store. */
export interface Backing<K, V> {
  readonly turns: KeyTurns<K>;
  readonly policy: CachePolicy<K, V>;
  readonly reads: Reading<K, V>;
  readonly writes: Writes<K, V>;
  /** The entries in memory. */
  size(): number;
  storeStatus(): StoreStatus | undefined;
  cleanUp(): void | Promise<void>;
  /** Frees what it holds, once nothing is left that could use it. */
  release(): void | Promise<void>;
}

/** What a managed cache is made of. */
export interface Parts<K, V> extends Backing<K, V> {
  readonly engine: Engine<K, V>;
  readonly guard: Guard<K, V>;
  readonly hub: EventHub<K, V>;
  readonly statistics: Statistics;
  readonly readThrough: boolean;
  /** Aborts loads, finishes changes, delivers their events, and empties memory. */
  shutDown(): Promise<void>;
}

/** `options` have been checked, and hold no registry names. */
export function assemble<K, V>(name: string, options: ManagedCacheOptions<K, V>): Parts<K, V> {
  const guard = new Guard(name, options);
  const core = Object.entries(options).filter(([option]) => option in READERS);
  const given = readSettings<K, V>(Object.fromEntries(core));
  const expiry = hooksFor(options.lifetimes, given.expiry);
  const settings = {
    ...given,
    ...(expiry && { expiry }),
    loader: guard.watchLoader(given.loader),
    bulkLoader: guard.watchBulkLoader(given.bulkLoader),
  };
  const { store, writer } = options;
  const memory = new Memory<K, V>(store ? { ...settings, initialCapacity: 0 } : settings, guard);
  const { engine, hub } = memory;
  const counters = engine.counters as Counters;
  const statistics = new Statistics(options.recordStats === true, counters, engine.clock);
  const backing = store
    ? overStore({ name, store, settings, memory, statistics }, guard, writer)
    : inMemory(memory, guard, statistics, writer);
  return {
    ...backing,
    engine,
    guard,
    hub,
    statistics,
    readThrough: options.readThrough === true,
    async shutDown() {
      engine.close();
      await backing.turns.drained();
      await hub.close();
      await backing.release();
    },
  };
}

function inMemory<K, V>(
  memory: Memory<K, V>,
  guard: Guard<K, V>,
  statistics: Statistics,
  writer: CacheWriter<K, V> | undefined,
): Backing<K, V> {
  const { engine } = memory;
  const changes = new Changes(memory, guard, statistics, writer);
  const loads = new Loads(engine, changes);
  const copy = (value: V) => guard.copy(value);
  return {
    turns: changes.turns,
    policy: viewsOf(engine, () => loads, copy),
    reads: new Reads(engine, loads, guard, statistics),
    writes: new Writes(memory, changes, loads, guard),
    size: () => engine.storage.size,
    storeStatus: () => undefined,
    cleanUp: () => engine.cleanUp(),
    release: () => memory.clear(),
  };
}
