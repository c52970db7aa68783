import { NO_OPTIONS } from '../../cache/call-options.js';
import type { Keyed } from '../../cache/keyed.js';
import type { StoreRecord } from '../../stores/store.js';
import { allSettled } from '../../support/all-settled.js';
import type { Effects } from '../effects.js';
import { deletionOf, Writes } from '../writes.js';
import type { StoredParts } from './parts.js';
import type { StoredChanges } from './stored-changes.js';
import type { Made } from './transaction.js';

/** The changes whose keys only the store knows. Each has the whole cache to itself on this node. */
export class StoredWrites<K, V> extends Writes<K, V> {
  readonly #cache: StoredParts<K, V>;
  readonly #changes: StoredChanges<K, V>;

  constructor(cache: StoredParts<K, V>, changes: StoredChanges<K, V>) {
    super(cache.memory, changes, cache.loading.loads, cache.guard);
    this.#cache = cache;
    this.#changes = changes;
  }

  override deleteEverything(): Promise<number> {
    this.#cache.loading.loads.revokeAll();
    return this.#exclusively((effects) => this.#deleteListed(undefined, effects));
  }

  override deleteByTag(tag: string): Promise<number> {
    const { loading, writer } = this.#cache;
    loading.loads.revokeTagged(tag);
    return this.#exclusively(async (effects) => {
      try {
        // The writer goes first, so it needs the keys. The store's own call then revokes leases.
        const listed = writer ? await this.#deleteListed(tag, effects) : 0;
        return listed + (await this.#deleteTagged(tag, effects));
      } finally {
        this.#forgetTagged(tag);
      }
    });
  }

  override clear(): Promise<void> {
    const { tier, loading, memory } = this.#cache;
    loading.loads.revokeAll();
    return this.#exclusively(async () => {
      const leaving = memory.engine.settings.onRemoval ? await this.#listAll() : [];
      await tier.connection
        .clear()
        .catch(tier.health.rethrow)
        .finally(() => {
          tier.forgetAll();
          loading.overtakeAll();
        });
      tier.announcer.cleared(leaving);
    });
  }

  #exclusively<Result>(work: (effects: Effects<K, V>) => Promise<Result>): Promise<Result> {
    return this.#changes.inTurn(this.#changes.turns.takeAll(), work);
  }

  async #deleteListed(tag: string | undefined, effects: Effects<K, V>): Promise<number> {
    const { tier } = this.#cache;
    const keyed: Keyed<K>[] = [];
    for await (const records of tier.link.scan(tag)) {
      const lapsed: StoreRecord[] = [];
      for (const record of records) {
        const { id, key } = record;
        if (tier.isLive(record)) keyed.push([id, key as K]);
        else lapsed.push(record);
      }
      if (lapsed.length > 0) await this.#discard(lapsed);
    }
    return this.#changes.perform(
      deletionOf<K, V>(keyed, () => true),
      effects,
    );
  }

  /** Expired records are not the writer's to delete, but must not stand in for a failed load later. */
  async #discard(records: readonly StoreRecord[]): Promise<void> {
    const { link, announcer, health } = this.#cache.tier;
    const deletions = records.map(({ id, version }) => ({
      id,
      entry: undefined,
      ifVersion: version,
    }));
    const results = await link.commit(deletions);
    const gone = records.filter((_, at) => results[at].status === 'applied');
    announcer.evicted(gone, 'expired');
    for (const result of results) if (result.status === 'failed') health.rethrow(result.error);
  }

  async #deleteTagged(tag: string, effects: Effects<K, V>): Promise<number> {
    const { tier, statistics } = this.#cache;
    const startedAt = statistics.startChange();
    const made: Made<K, V>[] = [];
    const note = (records: readonly StoreRecord[]): void => {
      for (const previous of records) {
        const change = {
          key: previous.key as K,
          id: previous.id,
          value: undefined,
          options: NO_OPTIONS,
        };
        made.push([change, undefined, { previous, previousExpiresAt: previous.expiresAt }]);
      }
    };
    const [outcome] = await allSettled([tier.connection.deleteByTag(tag, note)]);
    // Listeners must not find in memory what they are told has gone.
    this.#forgetTagged(tag);
    const removals = this.#changes.announce(made, effects, startedAt);
    return outcome.status === 'rejected' ? tier.health.rethrow(outcome.reason) : removals;
  }

  #forgetTagged(tag: string): void {
    this.#cache.tier.forgetTagged(tag);
    this.#cache.loading.overtakeTagged(tag);
  }

  async #listAll(): Promise<StoreRecord[]> {
    const all: StoreRecord[] = [];
    for await (const records of this.#cache.tier.link.scan()) all.push(...records);
    return all;
  }
}
