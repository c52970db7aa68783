import { intactKey, withSpares } from '../cache/changed-keys.js';
import type { Engine } from '../cache/engine.js';
import type { Keyed } from '../cache/identity.js';
import type { Change } from './backend.js';

/** An operation's keys as they were when it was called, though it may wait long for their locks. */
export class KeptKeys<K, V> {
  private readonly engine: Engine<K, V>;
  private readonly byId: ReadonlyMap<unknown, Keyed<K>>;

  /** `undefined` for a cache whose keys cannot change. */
  static of<K, V>(engine: Engine<K, V>, keyed: readonly Keyed<K>[]): KeptKeys<K, V> | undefined {
    return engine.settings.keyOf && new KeptKeys(engine, keyed);
  }

  private constructor(engine: Engine<K, V>, keyed: readonly Keyed<K>[]) {
    this.engine = engine;
    this.byId = new Map(withSpares(engine, keyed).map((each) => [each[0], each]));
  }

  /**
   * The changes with the keys that they were made for, as far as those can be had. If not, and
   * they are for a writer, it throws, since the wrong row would be written.
   */
  restore(changes: readonly Change<K, V>[], isForWriter = false): Change<K, V>[] {
    return changes.map((change) => {
      const keyed = this.byId.get(change.id);
      if (keyed?.[2] === undefined) return change;
      const key = intactKey(this.engine, keyed);
      if (key !== undefined) return { ...change, key };
      if (!isForWriter) return change;
      throw new TypeError(
        'A key object was changed after it was given to the cache, so the writer cannot be told ' +
          'which key is meant. Use a new object for each key.',
      );
    });
  }
}
