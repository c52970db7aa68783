import { ownCopyOf } from '../cache/changed-keys.js';
import { Engine } from '../cache/engine.js';
import type { EvictionCause } from '../cache/options.js';
import type { Counters } from '../cache/stats.js';
import { NONE } from '../entries/relocation.js';
import type { Change } from './backend.js';
import type { Effect } from './effects.js';
import { type Parts, partsAround, type Setup } from './parts.js';

/** The engine of a cache without a store, with an event for everything that happens in it. */
export class Memory<K, V> {
  readonly parts: Parts<K, V>;
  private isSilent = false;

  constructor(setup: Setup<K, V>) {
    const { onEviction } = setup.settings;
    const engine = new Engine<K, V>({
      ...setup.settings,
      recordStats: true,
      onEviction: (key, value, cause) => {
        this.evicted(key, value, cause);
        return onEviction?.(key, value, cause);
      },
    });
    this.parts = partsAround(engine, engine.counters as Counters, setup);
  }

  /** Returns nothing if the cache is as it was. Only the user's callbacks and a full cache throw. */
  apply({ key, id, value, options, weight }: Change<K, V>): Effect | undefined {
    const { engine, hub, writer } = this.parts;
    const write =
      value === undefined ? undefined : engine.writes.prepare(key, id, value, options, weight);
    const oldValue = this.liveValueOf(id, write?.now);
    let type: Effect['type'] = 'removed';
    if (write === undefined) {
      engine.remove(id);
      if (oldValue === undefined) return undefined;
    } else if (oldValue === undefined && engine.writes.isSpentAtOnce(write)) {
      engine.loads?.revoke(id);
      return undefined;
    } else {
      // `deleteByTag` will tell the writer the entry's key, so that must be one that no caller reuses.
      engine.writes.apply(writer ? { ...write, key: ownCopyOf(engine, key, id) } : write);
      type = oldValue === undefined ? 'created' : 'updated';
    }
    const last = (write ? value : oldValue) as V;
    const delivered = hub.emit({ type, id, key, value: last, oldValue });
    engine.deliver();
    return { type, delivered };
  }

  /** Removes entries, or all of them, with no events. */
  clear(ids?: readonly unknown[]): void {
    const { engine } = this.parts;
    this.isSilent = true;
    if (ids === undefined) engine.clear();
    else for (const id of ids) engine.remove(id);
    engine.deliver();
    this.isSilent = false;
  }

  /** A dead entry goes now, so that its event comes before the change's. */
  private liveValueOf(id: unknown, now: number | undefined): V | undefined {
    const { engine } = this.parts;
    const slot = engine.entries.find(id);
    if (slot === NONE) return undefined;
    if (engine.isLive(slot, now)) return engine.entries.valueAt(slot);
    engine.discardDead(slot);
    engine.deliver();
    // The user's own onRemoval has just run, and may have changed anything.
    return engine.peek(id);
  }

  private evicted(key: K, value: V, cause: EvictionCause): void {
    const { engine, hub } = this.parts;
    if (this.isSilent || !hub.hasSubscribers) return;
    const type = cause === 'expired' ? 'expired' : 'evicted';
    hub.emit({ type, id: engine.identify(key), key, value, oldValue: value });
  }
}
