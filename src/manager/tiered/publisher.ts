import { estimateBytes } from '../../cache/estimate-bytes.js';
import { Removals } from '../../cache/removals.js';
import type { Settings } from '../../cache/settings.js';
import { countRemoval } from '../../cache/stats.js';
import type { CommitResult, StoreEntry, StoreRecord } from '../../stores/store.js';
import type { Change } from '../backend.js';
import type { Effect, Effects } from '../effects.js';
import type { Parts } from '../parts.js';
import type { StoreTime } from './store-time.js';

/** An operation's events go out together, unless the old values in them outgrow this many bytes. */
const LARGEST_BATCH = 16 * 2 ** 20;

/** A listener may itself be waiting for the operation that is waiting for it, so this is short. */
const LONGEST_PAUSE = 2_000;

/** What the store says was there before a change. */
type Before = Pick<Extract<CommitResult, { status: 'applied' }>, 'previous' | 'previousExpiresAt'>;

/** A record that has left. Its value is `undefined` if nobody wanted that. */
type Removed = Pick<StoreRecord, 'key' | 'value'> & { readonly id: unknown };

/** A change that the store has made. `entry` is what it stored. */
export type Made<K, V> = readonly [
  change: Change<K, V>,
  entry: StoreEntry | undefined,
  before: Before,
];

/** Turns what has happened in the store into the cache's events, callbacks and counts. */
export class Publisher<K, V> {
  /** Of the old values that a store has handed over since it was last held back. */
  private bytes = 0;
  private readonly parts: Parts<K, V>;
  private readonly time: StoreTime;
  /** The user's `onRemoval` and `onEviction`. */
  private readonly callbacks: Removals<K, V> | undefined;

  constructor(parts: Parts<K, V>, settings: Settings<K, V>, time: StoreTime) {
    this.parts = parts;
    this.time = time;
    this.callbacks =
      (settings.onRemoval ?? settings.onEviction) &&
      new Removals(settings, parts.engine.background);
  }

  /** Whether anyone would see a value that leaves. */
  get wantsValues(): boolean {
    return this.callbacks !== undefined || this.parts.hub.hasSubscribers;
  }

  get wantsRemovals(): boolean {
    return this.wantsValues || this.parts.statistics.isOn;
  }

  /** Whether a commit should bring back the record that it replaces. */
  get wantsPrevious(): boolean {
    const { rules, settings } = this.parts.engine;
    // With a grace, that record may be an expired one whose weight has yet to be counted.
    return rules.grace > 0 && settings.weigher ? this.wantsRemovals : this.wantsValues;
  }

  /** Returns nothing if the cache is as it was. */
  changed([{ key, id, value }, entry, { previous, previousExpiresAt }]: Made<K, V>):
    | Effect
    | undefined {
    const { counters, hub } = this.parts;
    const wasThere = previousExpiresAt !== undefined;
    const wasLive = wasThere && this.time.now() < previousExpiresAt;
    if (wasThere && !wasLive) this.evicted([previous ?? { id, key, value: undefined }], 'expired');
    if (!wasLive && !entry) return undefined;

    const type = value === undefined ? 'removed' : wasLive ? 'updated' : 'created';
    const cause = type === 'removed' ? 'explicit' : 'replaced';
    if (entry) counters.writeCount++;
    if (wasLive) countRemoval(counters, cause, 0);
    const oldValue = wasLive ? (previous?.value as V | undefined) : undefined;
    const last = value === undefined ? oldValue : value;
    // Nobody was listening when this change set out, so its old value was not fetched.
    if (last === undefined || (wasLive && !previous)) return { type, delivered: undefined };
    const delivered = hub.emit({ type, id, key, value: last, oldValue });
    if (oldValue !== undefined && !Object.is(oldValue, value)) {
      this.callbacks?.add(key, oldValue, cause);
    }
    if (value !== undefined && !entry) this.evicted([{ id, key, value }], 'expired');
    this.callbacks?.deliver();
    return { type, delivered };
  }

  evicted(records: readonly Removed[], cause: 'expired' | 'size'): void {
    const { counters, hub } = this.parts;
    const type = cause === 'expired' ? 'expired' : 'evicted';
    for (const record of records) {
      const [key, value] = [record.key as K, record.value as V | undefined];
      countRemoval(counters, cause, this.weightOf(key, value));
      if (value === undefined) continue;
      hub.emit({ type, id: record.id, key, value, oldValue: value });
      this.callbacks?.add(key, value, cause);
    }
    this.callbacks?.deliver();
  }

  /** `clear` has no events, but `onRemoval` is told of every live value that leaves. */
  cleared(records: readonly StoreRecord[]): void {
    const now = this.time.now();
    for (const { key, value, expiresAt } of records) {
      if (now < expiresAt) this.callbacks?.add(key as K, value as V, 'explicit');
    }
    this.callbacks?.deliver();
  }

  /** Call with each batch of removed records. A store that waits for this cannot outrun listeners. */
  backPressure(records: readonly StoreRecord[]): Promise<unknown> | undefined {
    const { hub } = this.parts;
    if (!hub.hasSubscribers) return undefined;
    for (const { key, value } of records) this.bytes += estimateBytes(key, value);
    if (this.bytes < LARGEST_BATCH) return undefined;
    this.bytes = 0;
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, LONGEST_PAUSE);
      void hub.drained().then(() => resolve(clearTimeout(timer)));
    });
  }

  private weightOf(key: K, value: V | undefined): number {
    const { settings, writes, background } = this.parts.engine;
    if (value === undefined) return settings.weigher ? 0 : 1;
    try {
      return writes.weigh(key, value);
    } catch (error) {
      background.report(error, { source: 'store', key });
      return 0;
    }
  }
}

/** Gathers one operation's changes as the store makes them, so that their events go out together. */
export class EventBatch<K, V> {
  private made: Made<K, V>[] = [];
  private bytes = 0;
  private readonly publisher: Publisher<K, V>;
  private readonly effects: Effects<K>;

  constructor(publisher: Publisher<K, V>, effects: Effects<K>) {
    this.publisher = publisher;
    this.effects = effects;
  }

  add(made: Made<K, V>): void {
    const [, , { previous }] = made;
    if (this.made.push(made) === 1 || previous?.value === undefined) return;
    this.bytes += estimateBytes(previous.key, previous.value);
    if (this.bytes >= LARGEST_BATCH) this.publish();
  }

  publish(): void {
    const { made, effects } = this;
    this.made = [];
    this.bytes = 0;
    effects.startBatch();
    for (const each of made) effects.add(each[0], this.publisher.changed(each));
    effects.endBatch();
  }
}
