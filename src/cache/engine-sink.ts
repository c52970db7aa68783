import { NONE } from '../entries/relocation.js';
import type { LoadSink } from '../loading/host.js';
import type { Load, Stale } from '../loading/load.js';
import type { Engine } from './engine.js';

/** Puts loaded values into an engine. */
export class EngineSink<K, V> implements LoadSink<K, V> {
  protected readonly engine: Engine<K, V>;

  constructor(engine: Engine<K, V>) {
    this.engine = engine;
  }

  checkKey(key: K): void {
    this.engine.entries.weak?.checkKey(key);
  }

  begin(load: Load<K, V>): void {
    const { engine } = this;
    const slot = engine.locateKept(load.id);
    if (slot === NONE) return;
    const { entries, deadlines, tags } = engine.storage;
    load.oldValue = entries.valueAt(slot);
    load.inherit({ ttl: deadlines?.ttlOf(slot), tags: tags?.tagsOf(slot) }, engine.isLive(slot));
  }

  store(load: Load<K, V>, value: V | undefined): void {
    this.engine.writes.write(load.key, load.id, value, load);
  }

  peek(id: unknown): V | undefined {
    return this.engine.peek(id);
  }

  findStale(id: unknown): Stale<V> | undefined {
    const { engine } = this;
    const slot = engine.locateKept(id);
    return slot === NONE
      ? undefined
      : { value: engine.entries.valueAt(slot) as V, age: engine.ageOf(id) };
  }

  refreshFailed(id: unknown): void {
    this.engine.refreshFailed(id);
  }
}
