import { type EntryOptions, NO_OPTIONS } from '../cache/call-options.js';
import { EngineSink } from '../cache/engine-sink.js';
import type { Keyed } from '../cache/identity.js';
import type { CachePolicy } from '../cache/policy.js';
import { copyingViewsOf } from '../cache/policy-views.js';
import { NONE } from '../entries/relocation.js';
import type { Load } from '../loading/load.js';
import { Loads } from '../loading/loads.js';
import type {
  Backend,
  Change,
  HandedOff,
  Invalidation,
  Operation,
  Transaction,
} from './backend.js';
import { afterCompletion, complete, giveWay, loadForLockHolder } from './completion.js';
import type { Effects } from './effects.js';
import type { PendingCheck } from './guard.js';
import { Memory } from './memory.js';
import { MemoryReads } from './memory-reads.js';
import { deletionOf } from './operations.js';
import type { Parts, Setup } from './parts.js';
import { Pipeline } from './pipeline.js';

/** The backend of a cache without a store. It is its own transaction, since nothing can conflict. */
export class MemoryBackend<K, V> implements Backend<K, V>, Transaction<K, V>, Invalidation<K> {
  readonly parts: Parts<K, V>;
  readonly policy: CachePolicy<K, V>;
  readonly reads: MemoryReads<K, V>;
  readonly invalidation: Invalidation<K> = this;
  private readonly memory: Memory<K, V>;
  private readonly loads: Loads<K, V>;
  private readonly pipeline: Pipeline<K, V>;

  constructor(setup: Setup<K, V>) {
    this.memory = new Memory(setup);
    this.parts = this.memory.parts;
    const { engine, counters, guard } = this.parts;
    const sink = Object.assign(new EngineSink(engine), {
      store: (load: Load<K, V>, value: V | undefined) => this.storeLoaded(load, value),
      afterCompletion,
    });
    this.loads = new Loads(engine, counters, sink);
    engine.loads = this.loads;
    this.policy = copyingViewsOf(
      engine,
      () => this.loads,
      (value) => guard.copy(value),
    );
    this.reads = new MemoryReads(this.parts, this.loads);
    this.pipeline = new Pipeline(this.parts, () => this);
  }

  run<Result>(operation: Operation<K, V, Result>): Promise<Result> {
    return this.pipeline.run(operation);
  }

  peek(id: unknown): V | undefined {
    return this.parts.engine.peek(id);
  }

  access(id: unknown): void {
    this.parts.engine.reads.read(id);
  }

  keepingTags(id: unknown, options: EntryOptions): EntryOptions {
    return this.parts.engine.writes.keepingTags(id, options);
  }

  load(key: K, id: unknown): Promise<HandedOff<V>> {
    return loadForLockHolder(this.loads, key, id);
  }

  commit(changes: readonly Change<K, V>[], effects: Effects<K>): boolean {
    const { memory } = this;
    let applied = 0;
    effects.startBatch();
    try {
      for (; applied < changes.length; applied++) {
        effects.add(changes[applied], memory.apply(changes[applied]));
      }
    } finally {
      if (this.parts.writer && applied < changes.length) {
        memory.clear(changes.slice(applied).map(({ id }) => id));
      }
      effects.endBatch();
    }
    return true;
  }

  deleteAll(): Promise<number> {
    this.loads.revokeAll();
    return this.deleteCached(this.parts.engine.entries.slots(), () => true);
  }

  deleteByTag(tag: string): Promise<number> {
    const { storage } = this.parts.engine;
    this.loads.revokeTagged(tag);
    const hasTag = (slot: number) => storage.tags?.tagsOf(slot)?.includes(tag) === true;
    return this.deleteCached(storage.tags?.slotsWith(tag) ?? [], hasTag);
  }

  /** Keys with a change under way are cleared after it, and the rest at once. */
  async clear(): Promise<void> {
    const { memory } = this;
    const { engine, locks } = this.parts;
    const held = locks.heldKeys();
    if (held.length === 0) return memory.clear();
    this.loads.revokeAll();
    const ids = Array.from(engine.entries.slots(), (slot) => engine.entries.idAt(slot));
    memory.clear(ids.filter((id) => !locks.isHeld(id)));
    return this.pipeline.withKeys(held, undefined, () => memory.clear(held.map(([id]) => id)));
  }

  expire(keyed: Keyed<K>, check: PendingCheck): Promise<boolean> {
    return this.pipeline.withKeys([keyed], check, () => this.expireAll([keyed[0]]) > 0);
  }

  /** A change under way may yet give its key the tag, so those keys are looked at after it. */
  expireByTag(tag: string): Promise<number> {
    const { engine, locks } = this.parts;
    const held = locks.heldKeys();
    const isHeld = new Set(held.map(([id]) => id));
    const tagged = () => engine.storage.idsWith(tag);
    this.loads.revokeTagged(tag);
    const atOnce = this.expireAll(tagged().filter((id) => !isHeld.has(id)));
    const later = () => atOnce + this.expireAll(tagged().filter((id) => isHeld.has(id)));
    return this.pipeline.withKeys(held, undefined, later);
  }

  storeStatus(): undefined {
    return undefined;
  }

  cleanUp(): void {
    this.parts.engine.cleanUp();
  }

  release(): void {
    this.memory.clear();
  }

  private expireAll(ids: readonly unknown[]): number {
    const { engine } = this.parts;
    const count = ids.filter((id) => engine.expire(id)).length;
    engine.deliver();
    return count;
  }

  private storeLoaded(load: Load<K, V>, value: V | undefined): void {
    const { engine, locks } = this.parts;
    const { key, id } = load;
    if (locks.isHeld(id)) giveWay(load, this.loads);
    else
      complete(
        load,
        this.memory.apply({ key, id, value, options: load })?.delivered,
        engine.background,
      );
  }

  /** A change under way may yet make its key match, so those keys are looked at after it. */
  private deleteCached(slots: Iterable<number>, matches: (slot: number) => boolean) {
    const { engine, locks } = this.parts;
    const { entries } = engine;
    const keys = new Map(locks.heldKeys().map(([id, key]) => [id, key]));
    for (const slot of slots) keys.set(entries.idAt(slot), entries.keyAt(slot));
    const isWanted = (id: unknown): boolean => {
      const slot = entries.find(id);
      if (slot === NONE || !matches(slot)) return false;
      if (engine.isLive(slot)) return true;
      // It is not the writer's to delete, but must not stand in for a failed load later.
      this.memory.apply({ key: entries.keyAt(slot), id, value: undefined, options: NO_OPTIONS });
      return false;
    };
    return this.run(deletionOf([...keys], isWanted));
  }
}
