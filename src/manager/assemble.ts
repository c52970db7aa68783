import type { Engine } from '../cache/engine.js';
import { READERS, readSettings } from '../cache/settings.js';
import type { Counters } from '../cache/stats.js';
import { Loads } from '../loading/loads.js';
import { Changes } from './changes.js';
import type { EventHub } from './events/hub.js';
import { Guard } from './guard.js';
import { hooksFor } from './lifetimes.js';
import { Memory } from './memory.js';
import type { ManagedCacheOptions } from './options.js';
import { Reads } from './reads.js';
import { Statistics } from './statistics.js';
import { Writes } from './writes.js';

/** What a managed cache is made of. */
export interface Parts<K, V> {
  readonly engine: Engine<K, V>;
  readonly guard: Guard<K, V>;
  readonly hub: EventHub<K, V>;
  readonly loads: Loads<K, V>;
  readonly reads: Reads<K, V>;
  readonly writes: Writes<K, V>;
  readonly statistics: Statistics;
  readonly readThrough: boolean;
  /** Aborts loads, finishes changes, delivers their events, and empties the cache. */
  shutDown(): Promise<void>;
}

/** `options` have been checked, and hold no registry names. */
export function assemble<K, V>(name: string, options: ManagedCacheOptions<K, V>): Parts<K, V> {
  const guard = new Guard(name, options);
  const core = Object.entries(options).filter(([option]) => option in READERS);
  const settings = readSettings<K, V>(Object.fromEntries(core));
  const expiry = hooksFor(options.lifetimes, settings.expiry);
  const memory = new Memory<K, V>(
    {
      ...settings,
      ...(expiry && { expiry }),
      loader: guard.watchLoader(settings.loader),
      bulkLoader: guard.watchBulkLoader(settings.bulkLoader),
    },
    guard,
  );
  const { engine, hub } = memory;
  const counters = engine.counters as Counters;
  const statistics = new Statistics(options.recordStats === true, counters, engine.clock);
  const changes = new Changes(memory, guard, statistics, options.writer);
  const loads = new Loads(engine, changes);
  return {
    engine,
    guard,
    hub,
    loads,
    statistics,
    reads: new Reads(engine, loads, guard, statistics),
    writes: new Writes(memory, changes, loads, guard),
    readThrough: options.readThrough === true,
    async shutDown() {
      engine.close();
      await changes.turns.drained();
      await hub.close();
      memory.clear();
    },
  };
}
