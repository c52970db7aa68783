import { ownCopyOf } from '../../cache/changed-keys.js';
import type { Settings } from '../../cache/settings.js';
import { NONE } from '../../entries/relocation.js';
import type { StoreEntry, StoreId, StoreRecord } from '../../stores/store.js';
import type { Change } from '../memory.js';
import { RecordEngine, type Refresher } from './record-engine.js';
import type { StoreTime } from './store-time.js';

/**
 * An engine with no bound, which holds one record for the length of one call. So the engine's own
 * rules say what a read or a write does to an entry, even one for which memory has no room.
 */
export class Workbench<K, V> {
  readonly records: RecordEngine<K, V>;
  private readonly time: StoreTime;

  constructor(settings: Settings<K, V>, time: StoreTime, refresh: Refresher<K, V>) {
    const { maximumSize, maximumWeight, weigher, initialCapacity, weakValues, ...rules } = settings;
    this.time = time;
    this.records = new RecordEngine({ ...rules, scheduler: false }, time, refresh);
  }

  /** Whether the deadline of this change depends on the entry that it replaces. */
  needsOld({ value, options }: Change<K, V>): boolean {
    const { chooser, rules } = this.records.engine;
    if (value === undefined) return false;
    return rules.afterCreate !== Infinity || (chooser !== undefined && options.ttl === undefined);
  }

  /** Runs `use` while the engine holds a live record. */
  holding<Result>(record: StoreRecord, use: (records: RecordEngine<K, V>) => Result): Result {
    const { records } = this;
    try {
      records.place(record.id, record, 1);
      return use(records);
    } finally {
      records.remove(record.id);
    }
  }

  /** What to store for a change over `old`: nothing for a deletion, or for a lifetime of 0. */
  draft(change: Change<K, V>, old: StoreRecord | undefined): StoreEntry | undefined {
    const { key, value, options } = change;
    if (value === undefined) return undefined;
    const { records, time } = this;
    const { engine } = records;
    const id = change.id as StoreId;
    const now = time.now();
    const live = old && now < old.expiresAt ? old : undefined;
    try {
      if (live) records.place(id, live, 1);
      const write = engine.writer.prepare(key, id, value, options, 1);
      // The record is encoded later, and its key is what every node refreshes it with.
      engine.writer.apply({ ...write, key: ownCopyOf(engine, key, id) });
      const slot = engine.entries.find(id);
      if (slot === NONE) return undefined;
      const createdAt = live?.createdAt ?? write.now + time.offset;
      if (engine.settings.jitter) {
        records.settleJitter(slot, createdAt);
        engine.storage.deadlines?.written(slot, write.now, options.ttl, write.chosen);
      }
      return records.describe(id, createdAt, options.ttl);
    } finally {
      records.remove(id);
    }
  }
}
