import type { EntryOptions } from '../cache/call-options.js';
import { Engine } from '../cache/engine.js';
import type { EvictionCause } from '../cache/options.js';
import type { Settings } from '../cache/settings.js';
import { NONE } from '../entries/relocation.js';
import type { View } from './changes.js';
import { EventHub } from './events/hub.js';
import type { Guard } from './guard.js';

/** A value to store, or with `undefined` a key to delete. */
export interface Change<K, V> {
  readonly key: K;
  readonly id: unknown;
  readonly value: V | undefined;
  readonly options: EntryOptions;
  /** A loaded value goes to no writer, and is not counted as a put. */
  readonly isLoaded?: boolean;
  readonly weight?: number | undefined;
}

/** What a change did, and the promise that the synchronous listeners have heard of it. */
export interface Effect {
  readonly type: 'created' | 'updated' | 'removed';
  readonly heard: Promise<void> | undefined;
}

/** A managed cache's engine, with an event for everything that happens in it. */
export class Memory<K, V> implements View<V> {
  readonly engine: Engine<K, V>;
  readonly hub: EventHub<K, V>;
  private isSilent = false;

  constructor(settings: Settings<K, V>, guard: Guard<K, V>) {
    const { onEviction } = settings;
    this.engine = new Engine({
      ...settings,
      recordStats: true,
      onEviction: (key, value, cause) => {
        this.evicted(key, value, cause);
        return onEviction?.(key, value, cause);
      },
    });
    this.hub = new EventHub(guard, this.engine.background);
  }

  peek(id: unknown): V | undefined {
    return this.engine.peek(id);
  }

  holds(id: unknown): boolean {
    return this.engine.entries.find(id) !== NONE;
  }

  access(id: unknown): void {
    this.engine.reader.read(id);
  }

  keepingTags(id: unknown, options: EntryOptions): EntryOptions {
    return this.engine.writer.keepingTags(id, options);
  }

  /**
   * Returns nothing if the cache is as it was. Only `expiry` and a full cache can make it throw.
   * `keptKey` is the key for the entry to hold.
   */
  apply({ key, id, value, options, weight }: Change<K, V>, keptKey = key): Effect | undefined {
    const { engine } = this;
    const write =
      value === undefined ? undefined : engine.writer.prepare(key, id, value, options, weight);
    const oldValue = this.takeStock(id, write?.now);
    let type: Effect['type'] = 'removed';
    if (write === undefined) {
      engine.remove(id);
      if (oldValue === undefined) return undefined;
    } else if (oldValue === undefined && engine.writer.isSpentAtOnce(write)) {
      engine.loads?.revoke(id);
      return undefined;
    } else {
      engine.writer.apply(keptKey === key ? write : { ...write, key: keptKey });
      type = oldValue === undefined ? 'created' : 'updated';
    }
    const last = (write ? value : oldValue) as V;
    const heard = this.hub.emit({ type, id, key, value: last, oldValue });
    engine.deliver();
    return { type, heard };
  }

  /** Removes entries, or all of them, with no events. */
  clear(ids?: readonly unknown[]): void {
    const { engine } = this;
    this.isSilent = true;
    if (ids === undefined) engine.clear();
    else for (const id of ids) engine.remove(id);
    engine.deliver();
    this.isSilent = false;
  }

  /** The key's live value. A dead one goes now, so that its event comes before the change's. */
  private takeStock(id: unknown, now: number | undefined): V | undefined {
    const { engine } = this;
    const slot = engine.entries.find(id);
    if (slot === NONE) return undefined;
    if (engine.isLive(slot, now)) return engine.entries.valueAt(slot);
    engine.discardDead(slot);
    engine.deliver();
    // The user's own onRemoval has just run, and may have changed anything.
    return engine.peek(id);
  }

  private evicted(key: K, value: V, cause: EvictionCause): void {
    if (this.isSilent || !this.hub.hasSubscribers) return;
    const type = cause === 'expired' ? 'expired' : 'evicted';
    this.hub.emit({ type, id: this.engine.identify(key), key, value, oldValue: value });
  }
}
