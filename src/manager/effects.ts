import type { EventHub } from './events/hub.js';
import type { Change, Effect } from './memory.js';
import type { Statistics } from './statistics.js';

/** What the changes of one operation have done: how many there were, and who has yet to hear. */
export class Effects<K, V> {
  private puts = 0;
  private removals = 0;
  /** The first key of each batch of events, by the promise that it has been heard. */
  private firstKeys: Map<Promise<void>, K> | undefined = undefined;

  add({ key, isLoaded }: Change<K, V>, effect: Effect | undefined): void {
    if (effect === undefined) return;
    if (effect.type === 'removed') this.removals++;
    else if (!isLoaded) this.puts++;
    if (effect.heard === undefined) return;
    this.firstKeys ??= new Map();
    if (!this.firstKeys.has(effect.heard)) this.firstKeys.set(effect.heard, key);
  }

  /** Counts the changes that were added since the last call, and returns how many were removals. */
  countIn(statistics: Statistics, startedAt: number | undefined): number {
    const { puts, removals } = this;
    this.puts = 0;
    this.removals = 0;
    statistics.endChange(puts, removals, startedAt);
    return removals;
  }

  /** End the turn first, so that listeners can change the key they are hearing about. */
  heard(): Promise<unknown> | undefined {
    return this.firstKeys && Promise.all(this.firstKeys.keys());
  }

  /** The same after a failure. The caller gets that one error, so a listener's is reported. */
  heardOrReported(hub: EventHub<K, V>): Promise<unknown> {
    return Promise.all(
      Array.from(this.firstKeys ?? [], ([heard, key]) =>
        heard.catch((error) => hub.report(error, key)),
      ),
    );
  }
}
