import { ownCopyOf } from '../../cache/changed-keys.js';
import type { Engine } from '../../cache/engine.js';
import type { CacheEntry } from '../../cache/policy.js';
import {
  endOf,
  endsAfterRead,
  endsAfterWrite,
  isFresh,
  isSpentAtOnce,
  jitterScale,
  sharedDraw,
} from '../../expiry/lifetime.js';
import { givenOptionsOf } from '../../loading/load.js';
import type { Deadlines, StoreEntry, StoreRecord } from '../../stores/store.js';
import { ifSupported } from '../../support/host-apis.js';
import type { Change } from '../backend.js';
import type { StoreTime } from './store-time.js';

/**
 * The fraction of a millisecond that marks a record's `ttl` as its loader's, and so not for a refresh
 * to inherit. Release 0.1.0 inherits any `ttl`, so the marked one must stay a fit lifetime. It is
 * finer than a difference of dates can be, and exact up to `LONGEST_MARKED`, which is 17 years.
 */
const LOADERS_MARK = 2 ** -13;
const LONGEST_MARKED = 2 ** 39;

const markAsLoaders = (ttl: number) => Math.min(Math.floor(ttl), LONGEST_MARKED) + LOADERS_MARK;
const isLoaders = (ttl: number | undefined) => ttl !== undefined && ttl % 1 === LOADERS_MARK;

/** Applies the cache's lifetime rules to a store's records, whether or not memory has room for them. */
export class RecordLifetimes<K, V> {
  private readonly engine: Engine<K, V>;
  private readonly time: StoreTime;

  constructor(engine: Engine<K, V>, time: StoreTime) {
    this.engine = engine;
    this.time = time;
  }

  get readsMoveDeadlines(): boolean {
    const { rules, chooser } = this.engine;
    return rules.afterAccess !== Infinity || chooser?.watchesReads === true;
  }

  isLive(record: StoreRecord | undefined): record is StoreRecord {
    return record !== undefined && isFresh(record, this.time.now());
  }

  /** The writer's clock may be ahead of ours, and no age is negative. */
  ageOf({ writtenAt }: StoreEntry): number {
    return Math.max(0, this.time.now() - writtenAt);
  }

  /** Whether the deadline of this change depends on the record that it replaces. */
  needsOld({ value, options }: Change<K, V>): boolean {
    const { chooser, rules } = this.engine;
    if (value === undefined) return false;
    return rules.afterCreate !== Infinity || (chooser !== undefined && options.ttl === undefined);
  }

  /** What to store for a change over `old`: nothing for a deletion, or for a lifetime of 0. */
  entryFor(change: Change<K, V>, old: StoreRecord | undefined): StoreEntry | undefined {
    const { key, id, value, options } = change;
    if (value === undefined) return undefined;
    const { engine } = this;
    const { ttl, tags = [] } = options;
    // Memory asks again when it keeps a copy. This is for a refusal to fail the call.
    engine.writes.refreshAgeOf(key, value);
    const writtenAt = this.time.now();
    const live = old && isFresh(old, writtenAt) ? old : undefined;
    const createdAt = live?.createdAt ?? writtenAt;
    const chosen =
      ttl === undefined ? this.choose('afterUpdate', key, value, live, writtenAt) : undefined;
    if (isSpentAtOnce(engine.rules, writtenAt, ttl, chosen)) return undefined;
    const scale = this.scaleOf(id, createdAt);
    const { expiresAt, writeExpiresAt, keepUntil } = endsAfterWrite(engine.rules, scale, {
      writtenAt,
      createdAt,
      ttl,
      chosen,
    });
    const given = givenOptionsOf(options);
    const loaderTagCount = tags.length - (given.tags?.length ?? 0);
    // The entry is encoded later, and its key is what every node refreshes it with.
    const keptKey = live ? live.key : ownCopyOf(engine, key, id);
    return {
      key: keptKey,
      value,
      tags,
      ...(loaderTagCount > 0 && { loaderTagCount }),
      writtenAt,
      createdAt,
      // What a refresh inherits. With callbacks it must also show that a `ttl` overrides them.
      ttl: given.ttl ?? (engine.chooser && ttl !== undefined ? markAsLoaders(ttl) : undefined),
      expiresAt,
      writeExpiresAt,
      keepUntil,
    };
  }

  /** What a reload of a record starts from. */
  optionsOf({ ttl, tags, loaderTagCount = 0 }: StoreRecord) {
    const callers = tags.length - loaderTagCount;
    return {
      ttl: isLoaders(ttl) ? undefined : ttl,
      tags: callers > 0 ? tags.slice(0, callers) : undefined,
      loadersTags: loaderTagCount > 0 ? tags.slice(callers) : undefined,
    };
  }

  /** The deadlines of a live record once it has been read. */
  afterRead(record: StoreRecord): Deadlines {
    const { id, key, value, ttl, createdAt } = record;
    const now = this.time.now();
    const chosen =
      ttl === undefined ? this.choose('afterRead', key as K, value as V, record, now) : undefined;
    const times = { writtenAt: Math.min(now, record.writtenAt), createdAt, chosen };
    const scale = this.scaleOf(id, createdAt);
    return endsAfterRead(this.engine.rules, scale, times, chosen ?? record.writeExpiresAt, now);
  }

  /** The time until a read would refresh the record. */
  refreshableAfter(record: StoreRecord): number {
    const { writes, storage } = this.engine;
    // If the callback throws, memory has reported it, and the read need not fail.
    const own = ifSupported(() => writes.refreshAgeOf(record.key as K, record.value as V));
    const refreshAfter = own ?? storage.ages.fixedRefreshAge;
    const dueAtAge = endOf(0, refreshAfter, this.scaleOf(record.id, record.createdAt));
    return Math.max(0, dueAtAge - this.ageOf(record));
  }

  describe(record: StoreRecord): CacheEntry<K, V> {
    const [key, value] = [record.key as K, record.value as V];
    return {
      key,
      value,
      weight: this.engine.writes.weigh(key, value),
      age: this.ageOf(record),
      expiresAfter: record.expiresAt - this.time.now(),
      refreshableAfter: this.refreshableAfter(record),
      tags: [...record.tags],
    };
  }

  private scaleOf(id: unknown, createdAt: number): number {
    const { jitter } = this.engine.settings;
    return jitter ? jitterScale(jitter, sharedDraw(id, createdAt)) : 1;
  }

  /** The deadline from the `expiry` callbacks, if any. They count in the time of the cache's clock. */
  private choose(
    hook: 'afterUpdate' | 'afterRead',
    key: K,
    value: V,
    live: StoreRecord | undefined,
    now: number,
  ): number | undefined {
    const { chooser } = this.engine;
    if (chooser === undefined) return undefined;
    const { offset } = this.time;
    if (!live) return chooser.forCreate(key, value, now - offset) + offset;
    return chooser.forUse(hook, key, value, now - offset, live.writeExpiresAt - offset) + offset;
  }
}
