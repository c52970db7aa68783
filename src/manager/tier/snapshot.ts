import type { EntryOptions } from '../../cache/call-options.js';
import type { StoreId, StoreRecord } from '../../stores/store.js';
import type { View } from '../changes.js';
import type { Tier } from './tier.js';

/** The records of an operation's keys, as the store last gave them. A change is made against it. */
export class Snapshot<K, V> implements View<V> {
  private readonly records = new Map<unknown, StoreRecord | undefined>();
  private readonly tier: Tier<K, V>;

  constructor(tier: Tier<K, V>) {
    this.tier = tier;
  }

  /** Never from memory: a verdict such as "already present" must not rest on a stale copy. */
  async read(ids: readonly StoreId[]): Promise<void> {
    const { link, health } = this.tier;
    const records = await link.peek(ids).catch(health.rethrow);
    for (const [at, id] of ids.entries()) this.records.set(id, records[at]);
  }

  update(id: unknown, record: StoreRecord | undefined): void {
    this.records.set(id, record);
  }

  recordOf(id: unknown): StoreRecord | undefined {
    return this.records.get(id);
  }

  /** The `ifVersion` that holds while the id is as it was seen. None, if it was not looked at. */
  conditionOf(id: unknown): string | null | undefined {
    return this.records.has(id) ? (this.records.get(id)?.version ?? null) : undefined;
  }

  peek(id: unknown): V | undefined {
    return this.live(id)?.value as V | undefined;
  }

  holds(id: unknown): boolean {
    return this.records.get(id) !== undefined;
  }

  access(id: unknown): void {
    const record = this.live(id);
    if (record) this.tier.readRecord(record);
  }

  keepingTags(id: unknown, options: EntryOptions): EntryOptions {
    const tags = options.tags ?? this.live(id)?.tags;
    return { ttl: options.ttl, tags: tags?.length ? tags : undefined };
  }

  private live(id: unknown): StoreRecord | undefined {
    const record = this.records.get(id);
    return this.tier.isLive(record) ? record : undefined;
  }
}
