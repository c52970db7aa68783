import { Engine } from '../../cache/engine.js';
import type { EvictionCause } from '../../cache/options.js';
import type { Settings } from '../../cache/settings.js';
import { NONE } from '../../entries/relocation.js';
import { isFresh, sharedDraw } from '../../expiry/lifetime.js';
import { restoreDeadlines, restoreDraw } from '../../expiry/restore.js';
import type { Deadlines, StoreEntry, StoreId, StoreRecord } from '../../stores/store.js';
import { StoreTime } from './store-time.js';

/** The version of a value that was loaded while the store was down, and that only memory has. */
export const UNSTORED = '';

/** What a record has that the engine does not keep. */
interface Provenance {
  readonly version: string;
  readonly createdAt: number;
  readonly ttl: number | undefined;
  readonly loaderTagCount: number | undefined;
}

/**
 * The local tier: copies of the hottest records, within the cache's bound, with the ages and
 * deadlines that they came with. They come and go without events or counts.
 */
export class Local<K, V> {
  readonly engine: Engine<K, V>;
  readonly time: StoreTime;
  private readonly provenances = new Map<unknown, Provenance>();
  private hasUnstored = false;

  /** `onExpired` is told that a copy has expired, and so most likely has its record. */
  constructor(settings: Settings<K, V>, onExpired: () => void) {
    const onEviction = (key: K, _value: V, cause: EvictionCause): void => {
      const id = this.engine.identify(key);
      if (this.engine.entries.find(id) === NONE) this.provenances.delete(id);
      if (cause === 'expired') onExpired();
    };
    this.engine = new Engine({ ...settings, onEviction, onRemoval: undefined, recordStats: false });
    this.time = new StoreTime(this.engine.clock);
  }

  versionOf(id: unknown): string | undefined {
    return this.provenances.get(id)?.version;
  }

  /** The record that a copy stands for, if it is live or within its grace. */
  recall(id: unknown): StoreRecord | undefined {
    const provenance = this.provenances.get(id);
    const slot = provenance ? this.engine.locateKept(id) : NONE;
    if (slot === NONE) return undefined;
    const { entries, tags, ages } = this.engine.storage;
    return {
      id: id as StoreId,
      key: entries.keyAt(slot),
      value: entries.valueAt(slot),
      tags: tags?.tagsOf(slot) ?? [],
      writtenAt: ages.writtenAt[slot] + this.time.offset,
      ...(provenance as Provenance),
      ...(this.deadlinesOf(id) as Deadlines),
    };
  }

  /** The deadlines of a copy, live or not, in the store's time. */
  deadlinesOf(id: unknown): Deadlines | undefined {
    const { entries, storage, rules } = this.engine;
    const slot = entries.find(id);
    if (slot === NONE) return undefined;
    const { offset } = this.time;
    const expiresAt = this.engine.expiresAt(slot) + offset;
    const writeExpiresAt = (storage.deadlines?.writeDeadline(slot) ?? Infinity) + offset;
    return { expiresAt, writeExpiresAt, keepUntil: expiresAt + rules.grace };
  }

  /** Throws, having changed nothing, if one of the user's callbacks refuses the entry. */
  put(id: StoreId, entry: StoreEntry, version: string, weight?: number): void {
    const { engine } = this;
    const options = { ttl: Infinity, tags: entry.tags.length > 0 ? entry.tags : undefined };
    const write = engine.writes.prepare(entry.key as K, id, entry.value as V, options, weight);
    engine.writes.apply(write);
    const slot = engine.entries.find(id);
    if (slot !== NONE) {
      this.restoreTimes(slot, id, entry, write.now);
      const { createdAt, ttl, loaderTagCount } = entry;
      this.provenances.set(id, { version, createdAt, ttl, loaderTagCount });
      this.hasUnstored ||= version === UNSTORED;
    }
    engine.deliver();
  }

  drop(id: unknown): void {
    if (!this.provenances.delete(id)) return;
    const { engine } = this;
    const slot = engine.entries.find(id);
    if (slot !== NONE) engine.storage.remove(slot);
    engine.compactIfSparse();
  }

  expire(ids: readonly unknown[]): void {
    for (const id of ids) this.engine.expire(id);
    this.engine.deliver();
  }

  dropTagged(tag: string): void {
    for (const id of this.engine.storage.idsWith(tag)) this.drop(id);
  }

  dropUnstored(): void {
    if (!this.hasUnstored) return;
    this.hasUnstored = false;
    for (const [id, { version }] of this.provenances) if (version === UNSTORED) this.drop(id);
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

  private restoreTimes(slot: number, id: StoreId, entry: StoreEntry, now: number): void {
    const { engine } = this;
    const { ages } = engine.storage;
    const { offset } = this.time;
    // The writer's clock may be ahead of ours, and no age is negative.
    ages.written(slot, Math.min(now, entry.writtenAt - offset));
    if (engine.settings.jitter) restoreDraw(ages, slot, sharedDraw(id, entry.createdAt));
    const times = {
      expiresAt: isFresh(entry, now + offset) ? entry.expiresAt - offset : this.lapseOf(entry, now),
      writeExpiresAt: entry.writeExpiresAt - offset,
      createdAt: entry.createdAt - offset,
      hasTtl: entry.ttl !== undefined,
    };
    restoreDeadlines(engine.requireDeadlines(now), slot, times, engine.chooser !== undefined);
    engine.sweeper?.arm(now);
  }

  /** An entry that was expired by a call has no time of expiry, only an end to its grace, if that. */
  private lapseOf({ keepUntil }: StoreEntry, now: number): number {
    const { grace } = this.engine.rules;
    return grace === Infinity ? now : Math.min(now, keepUntil - this.time.offset - grace);
  }
}
