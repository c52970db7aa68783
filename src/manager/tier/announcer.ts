import type { Engine } from '../../cache/engine.js';
import type { Counters } from '../../cache/stats.js';
import type { CommitResult, StoreEntry, StoreRecord } from '../../stores/store.js';
import type { EventHub } from '../events/hub.js';
import type { Change, Effect, Memory } from '../memory.js';
import type { Statistics } from '../statistics.js';
import type { StoreTime } from './store-time.js';

export type Applied = Extract<CommitResult, { status: 'applied' }>;

/** Turns what has happened in the store into the cache's events, callbacks and eviction counts. */
export class Announcer<K, V> {
  private readonly engine: Engine<K, V>;
  private readonly hub: EventHub<K, V>;
  private readonly statistics: Statistics;
  private readonly time: StoreTime;
  private readonly hasCallbacks: boolean;

  constructor(memory: Memory<K, V>, statistics: Statistics, time: StoreTime, callsBack: boolean) {
    this.engine = memory.engine;
    this.hub = memory.hub;
    this.statistics = statistics;
    this.time = time;
    this.hasCallbacks = callsBack;
  }

  get wantsRemovals(): boolean {
    return this.hasCallbacks || this.hub.hasSubscribers || this.statistics.isOn;
  }

  /** Whether a commit should bring back the record that it replaces. */
  get wantsPrevious(): boolean {
    // With a grace, that record may be an expired one that has yet to be counted.
    if (this.engine.rules.grace > 0) return this.wantsRemovals;
    return this.hasCallbacks || this.hub.hasSubscribers;
  }

  /** `entry` is what was stored for the change. Returns nothing if the cache is as it was. */
  changed(
    { key, id, value }: Change<K, V>,
    entry: StoreEntry | undefined,
    { previous, previousExpiresAt }: Pick<Applied, 'previous' | 'previousExpiresAt'>,
  ): Effect | undefined {
    const { engine } = this;
    const wasLive = previousExpiresAt !== undefined && this.time.now() < previousExpiresAt;
    if (previous && !wasLive) this.evicted([previous], 'expired');
    if (!wasLive && !entry) return undefined;

    const type = value === undefined ? 'removed' : wasLive ? 'updated' : 'created';
    const cause = type === 'removed' ? 'explicit' : 'replaced';
    if (entry) (engine.counters as Counters).writeCount++;
    if (wasLive) engine.count(cause, 0);
    // Nobody was listening when this change set out, so its old value was not fetched.
    if (wasLive && !previous) return { type, heard: undefined };
    const oldValue = wasLive ? (previous?.value as V) : undefined;
    const last = (value === undefined ? oldValue : value) as V;
    const heard = this.hub.emit({ type, id, key, value: last, oldValue });
    if (oldValue !== undefined && !Object.is(oldValue, value)) {
      engine.removals?.add(key, oldValue, cause);
    }
    if (value !== undefined && !entry) this.evicted([{ key, value }], 'expired');
    engine.deliver();
    return { type, heard };
  }

  evicted(records: readonly Pick<StoreRecord, 'key' | 'value'>[], cause: 'expired' | 'size'): void {
    const { engine } = this;
    for (const record of records) {
      const [key, value] = [record.key as K, record.value as V];
      engine.count(cause, this.weightOf(key, value));
      engine.removals?.add(key, value, cause);
    }
    engine.deliver();
  }

  /** `clear` has no events, but `onRemoval` hears of every live value that leaves. */
  cleared(records: readonly StoreRecord[]): void {
    const { engine } = this;
    const now = this.time.now();
    for (const { key, value, expiresAt } of records) {
      if (now < expiresAt) engine.removals?.add(key as K, value as V, 'explicit');
    }
    engine.deliver();
  }

  private weightOf(key: K, value: V): number {
    try {
      return this.engine.writer.weigh(key, value);
    } catch (error) {
      this.engine.background.report(error, { source: 'store', key });
      return 0;
    }
  }
}
