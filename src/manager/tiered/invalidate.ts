import { NO_OPTIONS } from '../../cache/call-options.js';
import type { Keyed } from '../../cache/identity.js';
import { checkStoreId } from '../../stores/ids.js';
import type { StoreId, StoreRecord } from '../../stores/store.js';
import type { Invalidation } from '../backend.js';
import type { Effects } from '../effects.js';
import type { PendingCheck } from '../guard.js';
import { deletionOf } from '../operations.js';
import type { Pipeline } from '../pipeline.js';
import type { TieredLoads } from './load.js';
import type { Tiers } from './parts.js';
import { EventBatch } from './publisher.js';
import { revokeChanged, revokeOwn, revokeTagged } from './revoke.js';

/**
 * What makes many entries untrue at once: this node's deletions and expiries by tag,
 * `clear`, and the
 * store's notices of what other nodes have done. Each must reach memory, the calls in flight and
 * the loads, even if the store's answer is lost.
 */
export class TieredInvalidation<K, V> implements Invalidation<K> {
  private readonly tiers: Tiers<K, V>;
  private readonly loading: TieredLoads<K, V>;
  private readonly pipeline: Pipeline<K, V>;
  private readonly reportsCleared: boolean;

  constructor(
    tiers: Tiers<K, V>,
    loading: TieredLoads<K, V>,
    pipeline: Pipeline<K, V>,
    reportsCleared: boolean,
  ) {
    this.tiers = tiers;
    this.loading = loading;
    this.pipeline = pipeline;
    this.reportsCleared = reportsCleared;
  }

  deleteAll(): Promise<number> {
    this.loading.loads.revokeAll();
    return this.pipeline.exclusively((effects) => this.deleteListed(undefined, effects));
  }

  deleteByTag(tag: string): Promise<number> {
    this.loading.loads.revokeTagged(tag);
    return this.pipeline.exclusively(async (effects) => {
      const events = new EventBatch(this.tiers.publisher, effects);
      try {
        // The writer goes first, so it needs the keys. The store's own call then revokes leases.
        if (this.tiers.writer) await this.deleteListed(tag, effects);
        effects.startTiming();
        await this.deleteTagged(tag, events);
      } finally {
        this.forgetTagged(tag, false);
        events.publish();
      }
      return effects.removals;
    });
  }

  clear(): Promise<void> {
    const { remote, publisher } = this.tiers;
    this.loading.loads.revokeAll();
    return this.pipeline.exclusively(async () => {
      try {
        // The store's `clear` gives nothing back, so for `onRemoval` the records go page by page.
        if (this.reportsCleared) {
          for await (const page of remote.scan())
            await this.discard(page, (gone) => publisher.cleared(gone));
        }
        await this.call('clear', [], () => remote.connection.clear());
      } finally {
        this.forget(undefined, false);
      }
    });
  }

  expire(keyed: Keyed<K>, check: PendingCheck): Promise<boolean> {
    const { engine, remote } = this.tiers;
    const { connection } = remote;
    const id = checkStoreId(keyed[0]);
    return this.pipeline.withKeys([keyed], check, async () => {
      try {
        return await this.call(
          'expire',
          [id],
          () => connection.expire?.(id, engine.rules.grace) ?? this.deleteQuietly(id),
        );
      } finally {
        remote.inFlight.invalidate(id);
        revokeOwn(this.loading, id);
        this.expireCopies([id]);
      }
    });
  }

  expireByTag(tag: string): Promise<number> {
    const { engine, remote } = this.tiers;
    const { connection } = remote;
    this.loading.loads.revokeTagged(tag);
    return this.pipeline.exclusively(async () => {
      try {
        return await this.call(
          'expireByTag',
          [tag],
          () => connection.expireByTag?.(tag, engine.rules.grace) ?? this.deleteTaggedQuietly(tag),
        );
      } finally {
        remote.inFlight.invalidateAll();
        revokeTagged(this.loading, tag, false);
        this.expireCopies(engine.storage.idsWith(tag));
      }
    });
  }

  /** These ids, or all of them, have changed. `isNotice` says that it was on another node. */
  forget(ids: readonly StoreId[] | undefined, isNotice: boolean): void {
    const { local, remote } = this.tiers;
    if (ids === undefined) {
      remote.inFlight.invalidateAll();
      local.dropAll();
    }
    for (const id of ids ?? []) remote.invalidate(id);
    revokeChanged(this.loading, ids, isNotice);
  }

  forgetTagged(tag: string, isNotice: boolean): void {
    this.tiers.remote.inFlight.invalidateAll();
    this.tiers.local.dropTagged(tag);
    revokeTagged(this.loading, tag, isNotice);
  }

  private call<T>(operation: string, keys: readonly unknown[], call: () => Promise<T>): Promise<T> {
    const { remote } = this.tiers;
    return remote.observed(operation, keys, call).catch(remote.health.rethrow);
  }

  /** Memory keeps them as the fallback, which matters most if the store has just failed. */
  private expireCopies(ids: readonly unknown[]): void {
    const { engine, local, remote, publisher } = this.tiers;
    local.expire(ids);
    if (engine.rules.grace === 0 && publisher.wantsRemovals) remote.upkeep.sweepSoon();
  }

  /** For a store that cannot expire a record. Only the fallback is lost. */
  private async deleteQuietly(id: StoreId): Promise<boolean> {
    const { local, remote, publisher } = this.tiers;
    const returnPrevious = publisher.wantsValues;
    const [result] = await remote.commit([{ id, entry: undefined, returnPrevious }]);
    if (result.status === 'failed') throw result.error;
    if (result.status === 'conflict' || result.previousExpiresAt === undefined) return false;
    publisher.evicted([result.previous ?? { id, key: id, value: undefined }], 'expired');
    return local.time.now() < result.previousExpiresAt;
  }

  private async deleteTaggedQuietly(tag: string): Promise<number> {
    const { remote, lifetimes, publisher } = this.tiers;
    let count = 0;
    const onDeleted = (records: readonly StoreRecord[]): void => {
      for (const { id } of records) remote.invalidate(id);
      count += records.filter((record) => lifetimes.isLive(record)).length;
      publisher.evicted(records, 'expired');
    };
    await remote.connection.deleteByTag(tag, onDeleted, { values: publisher.wantsValues });
    return count;
  }

  /** Deletes records as `deleteAll(keys)` would, so that the writer is told. */
  private async deleteListed(tag: string | undefined, effects: Effects<K>): Promise<number> {
    const { remote, lifetimes, publisher } = this.tiers;
    const keyed: Keyed<K>[] = [];
    // The values of live records come back with their deletion. Only expired ones are needed here.
    const values = publisher.wantsValues && this.tiers.engine.rules.grace > 0;
    for await (const page of remote.scan(tag, { values })) {
      const expired: StoreRecord[] = [];
      for (const record of page) {
        const { id, key } = record;
        if (lifetimes.isLive(record)) keyed.push([id, key as K]);
        else expired.push(record);
      }
      // They are not the writer's to delete, but must not stand in for a failed load later.
      await this.discard(expired, (gone) => publisher.evicted(gone, 'expired'));
    }
    return this.pipeline.perform(deletionOf<K, V>(keyed), effects);
  }

  private async deleteTagged(tag: string, events: EventBatch<K, V>): Promise<void> {
    const { remote, publisher } = this.tiers;
    const onDeleted = (records: readonly StoreRecord[]) => {
      for (const previous of records) {
        const { id, key, expiresAt } = previous;
        // Listeners must not find in memory what they are told has gone.
        remote.invalidate(id);
        const change = { key: key as K, id, value: undefined, options: NO_OPTIONS };
        events.add([change, undefined, { previous, previousExpiresAt: expiresAt }]);
      }
      return publisher.backPressure(records);
    };
    const options = { values: publisher.wantsValues };
    await this.call('deleteByTag', [tag], () =>
      remote.connection.deleteByTag(tag, onDeleted, options),
    );
  }

  /** Deletes those of the records that are unchanged, past the writer and with no events. */
  private async discard(
    records: readonly StoreRecord[],
    onGone: (records: readonly StoreRecord[]) => void,
  ): Promise<void> {
    if (records.length === 0) return;
    const { remote } = this.tiers;
    const results = await remote.commit(
      records.map(({ id, version }) => ({ id, entry: undefined, ifVersion: version })),
    );
    onGone(records.filter((_, at) => results[at].status === 'applied'));
    for (const result of results)
      if (result.status === 'failed') remote.health.rethrow(result.error);
  }
}
