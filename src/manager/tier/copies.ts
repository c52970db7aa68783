import type { Engine } from '../../cache/engine.js';
import type { EvictionCause } from '../../cache/options.js';
import type { Settings } from '../../cache/settings.js';
import { NONE } from '../../entries/relocation.js';
import { findOld } from '../../loading/find-old.js';
import type { StoreEntry, StoreId, StoreRecord } from '../../stores/store.js';
import { RecordEngine, type Refresher } from './record-engine.js';
import type { StoreTime } from './store-time.js';

/** The version of a value that was loaded while the store was down, and that only memory has. */
export const UNSTORED = '';

/** What a record has that the engine does not keep. */
interface Provenance {
  readonly version: string;
  readonly createdAt: number;
  readonly ttl: number | undefined;
}

/** What memory needs of the tier around it. */
export interface CopyHooks<K, V> {
  readonly refresh: Refresher<K, V>;
  /** A copy has expired, and so most likely has its record. */
  onExpired(): void;
}

/** Memory's copies of the hottest records, within the cache's bound. Any may be dropped at will. */
export class Copies<K, V> {
  readonly records: RecordEngine<K, V>;
  readonly engine: Engine<K, V>;
  private readonly provenances = new Map<unknown, Provenance>();
  private hasUnstored = false;

  constructor(settings: Settings<K, V>, time: StoreTime, hooks: CopyHooks<K, V>) {
    const onEviction = (key: K, _value: V, cause: EvictionCause): void => {
      const id = this.engine.identify(key);
      if (this.engine.entries.find(id) === NONE) this.provenances.delete(id);
      if (cause === 'expired') hooks.onExpired();
    };
    this.records = new RecordEngine({ ...settings, onEviction }, time, hooks.refresh);
    this.engine = this.records.engine;
  }

  versionOf(id: StoreId): string | undefined {
    return this.provenances.get(id)?.version;
  }

  /** The record that a copy stands for, if it is live or may stand in for a failed load. */
  recall(id: StoreId): StoreRecord | undefined {
    const provenance = this.provenances.get(id);
    if (!provenance || findOld(this.engine, id) === NONE) return undefined;
    const entry = this.records.describe(id, provenance.createdAt, provenance.ttl) as StoreEntry;
    return { ...entry, id, version: provenance.version };
  }

  put(id: StoreId, entry: StoreEntry, version: string, weight: number): void {
    if (this.records.place(id, entry, weight)) {
      this.provenances.set(id, { version, createdAt: entry.createdAt, ttl: entry.ttl });
      this.hasUnstored ||= version === UNSTORED;
    }
    this.engine.deliver();
  }

  drop(id: StoreId): void {
    if (!this.provenances.delete(id)) return;
    this.records.remove(id);
    this.engine.trim();
  }

  dropTagged(tag: string): void {
    const { entries, tags } = this.engine.storage;
    const ids = tags?.slotsWith(tag).map((slot) => entries.idAt(slot) as StoreId);
    for (const id of ids ?? []) this.drop(id);
  }

  dropUnstored(): void {
    if (!this.hasUnstored) return;
    this.hasUnstored = false;
    for (const [id, { version }] of this.provenances) {
      if (version === UNSTORED) this.drop(id as StoreId);
    }
  }

  dropAll(): void {
    this.provenances.clear();
    this.engine.clear();
  }

  hottest(limit: number): StoreId[] {
    const { bound, entries } = this.engine;
    const slots = bound.coldestFirst().slice(-limit).reverse();
    return slots.map((slot) => entries.idAt(slot) as StoreId);
  }
}
