import type { EventHub } from './events/hub.js';
import type { Statistics } from './statistics.js';

/** What a change did, and the promise that the synchronous listeners have had its event. */
export interface Effect {
  readonly type: 'created' | 'updated' | 'removed';
  readonly delivered: Promise<void> | undefined;
}

type Hub<K> = Pick<EventHub<K, unknown>, 'flush' | 'report'>;

/** What the changes of one operation have done: it counts them, and sends their events out. */
export class Effects<K> {
  removals = 0;
  private uncountedPuts = 0;
  private uncountedRemovals = 0;
  private startedAt: number | undefined = undefined;
  /** The first key of each batch of events, by the promise of its delivery. */
  private firstKeys: Map<Promise<void>, K> | undefined = undefined;
  private readonly hub: Hub<K>;
  private readonly statistics: Statistics;
  private readonly sharesBatch: boolean;

  constructor(hub: Hub<K>, statistics: Statistics, sharesBatch: boolean) {
    this.hub = hub;
    this.statistics = statistics;
    this.sharesBatch = sharesBatch;
  }

  startTiming(): void {
    this.startedAt = this.statistics.startChange();
  }

  /** The events from here to `endBatch` reach each listener together. */
  startBatch(): void {
    if (!this.sharesBatch) this.hub.flush();
  }

  add({ key, isLoaded }: { key: K; isLoaded?: boolean }, effect: Effect | undefined): void {
    if (effect === undefined) return;
    if (effect.type === 'removed') this.uncountedRemovals++;
    else if (!isLoaded) this.uncountedPuts++;
    const { delivered } = effect;
    if (delivered === undefined || this.firstKeys?.has(delivered)) return;
    this.firstKeys ??= new Map();
    this.firstKeys.set(delivered, key);
    // The operation may wait for a store before it awaits this. Until then a failure would be unhandled.
    delivered.catch(() => {});
  }

  endBatch(): void {
    const { uncountedPuts, uncountedRemovals } = this;
    this.startedAt = this.statistics.endChange(uncountedPuts, uncountedRemovals, this.startedAt);
    this.removals += uncountedRemovals;
    this.uncountedPuts = 0;
    this.uncountedRemovals = 0;
    if (!this.sharesBatch) this.hub.flush();
  }

  /** Release the locks first, so that listeners can change the key that they are told of. */
  delivered(): Promise<unknown> | undefined {
    return this.firstKeys && Promise.all(this.firstKeys.keys());
  }

  /** The same after a failure. The caller gets that one error, so a listener's is reported. */
  deliveredOrReported(): Promise<unknown> {
    return Promise.all(
      Array.from(this.firstKeys ?? [], ([delivered, key]) =>
        delivered.catch((error) => this.hub.report(error, key)),
      ),
    );
  }
}
