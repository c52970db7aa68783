import type { Engine } from '../cache/engine.js';
import type { Settings } from '../cache/settings.js';
import type { Counters } from '../cache/stats.js';
import type { CacheWriter } from './definitions/options.js';
import { EventHub } from './events/hub.js';
import type { Guard } from './guard.js';
import { KeyLocks } from './key-locks.js';
import { Statistics } from './statistics.js';

/** A named cache's options, checked. */
export interface Setup<K, V> {
  readonly settings: Settings<K, V>;
  readonly guard: Guard<K, V>;
  readonly writer: CacheWriter<K, V> | undefined;
}

/** What every named cache has, whichever its backend. */
export interface Parts<K, V> extends Omit<Setup<K, V>, 'settings'> {
  /** Holds all the entries, or with a store the hottest. */
  readonly engine: Engine<K, V>;
  /** Always counting. `statistics` takes from them while it is on. */
  readonly counters: Counters;
  readonly statistics: Statistics;
  readonly hub: EventHub<K, V>;
  readonly locks: KeyLocks<K>;
}

export function partsAround<K, V>(
  engine: Engine<K, V>,
  counters: Counters,
  { settings, guard, writer }: Setup<K, V>,
): Parts<K, V> {
  return {
    engine,
    counters,
    guard,
    writer,
    statistics: new Statistics(settings.recordStats === true, counters, engine.clock),
    hub: new EventHub(guard, engine.background),
    locks: new KeyLocks(),
  };
}
