import { Engine, type Reloader } from '../../cache/engine.js';
import type { Settings } from '../../cache/settings.js';
import { NONE } from '../../entries/relocation.js';
import type { Deadlines, StoreEntry, StoreId } from '../../stores/store.js';
import type { StoreTime } from './store-time.js';

/** Starts a refresh of an entry that a read found due. */
export type Refresher<K, V> = (key: K, id: StoreId, loader: Reloader<K, V> | undefined) => void;

const ignore = (): void => {};

/**
 * An engine that holds a store's entries with the age and the deadlines that they came with. Its
 * entries come and go without events, counts or any effect on loads.
 */
export class RecordEngine<K, V> {
  readonly engine: Engine<K, V>;
  private readonly time: StoreTime;

  constructor(settings: Settings<K, V>, time: StoreTime, refresh: Refresher<K, V>) {
    this.time = time;
    this.engine = new Engine(settings);
    this.engine.loads = {
      revoke: ignore,
      revokeAll: ignore,
      close: ignore,
      refreshInBackground: (key, id, loader) => refresh(key, id as StoreId, loader),
    };
  }

  /** Returns false if the entry does not fit. Follow with the engine's `deliver`. */
  place(id: StoreId, entry: StoreEntry, weight: number): boolean {
    const { engine } = this;
    const { offset } = this.time;
    const now = engine.now();
    const options = { ttl: Infinity, tags: entry.tags.length > 0 ? entry.tags : undefined };
    const [key, value] = [entry.key as K, entry.value as V];
    engine.writer.apply({ key, id, value, options, weight, now, chosen: undefined });
    const slot = engine.entries.find(id);
    if (slot === NONE) return false;

    // The writer's clock may be ahead of ours, and no age is negative.
    engine.storage.ages.written(slot, Math.min(now, entry.writtenAt - offset));
    this.settleJitter(slot, entry.createdAt);
    const times = {
      expiresAt: entry.expiresAt - offset,
      writeExpiresAt: entry.writeExpiresAt - offset,
      createdAt: entry.createdAt - offset,
      hasTtl: entry.ttl !== undefined,
    };
    engine.requireDeadlines(now).restore(slot, times, engine.chooser !== undefined);
    engine.sweeper?.arm(now);
    return true;
  }

  remove(id: StoreId): void {
    const slot = this.engine.entries.find(id);
    if (slot !== NONE) this.engine.storage.remove(slot);
  }

  /** The deadlines of an entry, live or not, in the store's time. */
  deadlinesOf(id: StoreId): Deadlines | undefined {
    const { entries, storage, rules } = this.engine;
    const slot = entries.find(id);
    if (slot === NONE) return undefined;
    const { offset } = this.time;
    const expiresAt = this.engine.expiresAt(slot) + offset;
    const writeExpiresAt = (storage.deadlines?.writeDeadline(slot) ?? Infinity) + offset;
    return { expiresAt, writeExpiresAt, keepUntil: expiresAt + rules.grace };
  }

  /** An entry as a store takes it. The engine does not keep the two facts that are passed in. */
  describe(id: StoreId, createdAt: number, ttl: number | undefined): StoreEntry | undefined {
    const deadlines = this.deadlinesOf(id);
    if (deadlines === undefined) return undefined;
    const { entries, tags, ages } = this.engine.storage;
    const slot = entries.find(id);
    return {
      key: entries.keyAt(slot),
      value: entries.valueAt(slot),
      tags: tags?.tagsOf(slot) ?? [],
      writtenAt: ages.writtenAt[slot] + this.time.offset,
      createdAt,
      ttl,
      expiresAt: deadlines.expiresAt,
      writeExpiresAt: deadlines.writeExpiresAt,
      keepUntil: deadlines.keepUntil,
    };
  }

  /** Derives an entry's jitter from what every node knows of it, so that they all agree. */
  settleJitter(slot: number, createdAt: number): void {
    const { settings, entries, storage } = this.engine;
    if (!settings.jitter) return;
    storage.ages.fixDraw(slot, fractionOf(`${String(entries.idAt(slot))} ${createdAt} `));
  }
}

/**
 * From 0 up to 1, by FNV-1a with a shift that spreads texts which differ in one character. Nodes
 * of different releases must agree on it, so it does not use the cache's own hashes, which may change.
 */
function fractionOf(text: string): number {
  let hash = 0x811c9dc5;
  for (let at = 0; at < text.length; at++) {
    hash = Math.imul(hash ^ text.charCodeAt(at), 0x01000193);
    hash ^= hash >>> 15;
  }
  return (hash >>> 0) / 2 ** 32;
}
