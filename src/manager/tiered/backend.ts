// A store behind memory. The store is the cache: every change is made there first, and an entry has
// left only when it has left the store. Memory holds copies, which may be dropped at any time.
//
//   read.ts         memory, then the store, then the loader
//   load.ts         one load across nodes, under a lease
//   write.ts        read, decide, commit if unchanged
//   invalidate.ts   tags, clear, and notices from other nodes
//
// Leases are from Nishtala and others, "Scaling Memcache at Facebook" (NSDI 2013).
import type { CachePolicy } from '../../cache/policy.js';
import { Counters } from '../../cache/stats.js';
import type { Store, StoreOwner } from '../../stores/store.js';
import type { Backend, Operation } from '../backend.js';
import type { Guard } from '../guard.js';
import { partsAround, type Setup } from '../parts.js';
import { Pipeline } from '../pipeline.js';
import { TieredInvalidation } from './invalidate.js';
import { RecordLifetimes } from './lifetimes.js';
import { TieredLoads } from './load.js';
import { Local } from './local.js';
import type { Tiers } from './parts.js';
import { policyOf } from './policy.js';
import { Publisher } from './publisher.js';
import { TieredReads } from './read.js';
import { Remote } from './remote.js';
import { screenAll, screened } from './screen.js';
import { Health, type StoreStatus } from './status.js';
import { TieredWrite } from './write.js';

const ignore = (): void => {};

export class TieredBackend<K, V> implements Backend<K, V> {
  readonly parts: Tiers<K, V>;
  readonly policy: CachePolicy<K, V>;
  readonly reads: TieredReads<K, V>;
  readonly invalidation: TieredInvalidation<K, V>;
  private readonly pipeline: Pipeline<K, V>;
  private readonly store: Store;

  constructor(name: string, store: Store, setup: Setup<K, V>) {
    const { settings, guard, writer } = setup;
    const local = new Local(settings, () => publisher.wantsRemovals && remote.upkeep.sweepSoon());
    const { engine, time } = local;
    const common = partsAround(engine, new Counters(), setup);
    const publisher: Publisher<K, V> = new Publisher(common, settings, time);
    const health = new Health(engine.background);
    const opened = store.open(name, this.asOwner(local, publisher, health, guard));
    const connection = guard.checksValues ? screened(opened, guard) : opened;
    const remote: Remote<K, V> = new Remote(connection, local, health);
    const tiers = {
      ...common,
      local,
      remote,
      publisher,
      lifetimes: new RecordLifetimes(engine, time),
    };
    const loading = new TieredLoads(tiers);
    const reads = new TieredReads(tiers, loading);
    const forWrites = { ...tiers, loading, reads, locksAcrossNodes: !!writer && store.isShared };

    // A copy's coming and going is no change to its key, so it revokes no load.
    engine.loads = {
      revoke: ignore,
      revokeAll: ignore,
      close: () => loading.close(),
      refreshInBackground(key, id, loader) {
        const record = local.recall(id);
        if (record) loading.refreshInBackground(key, record, loader);
      },
    };
    this.store = store;
    this.parts = tiers;
    this.reads = reads;
    this.policy = policyOf(tiers, loading.loads);
    this.pipeline = new Pipeline(
      tiers,
      (operation, keys) => new TieredWrite(forWrites, operation, keys),
    );
    this.invalidation = new TieredInvalidation(tiers, loading, this.pipeline, !!settings.onRemoval);
  }

  run<Result>(operation: Operation<K, V, Result>): Promise<Result> {
    return this.pipeline.run(operation);
  }

  storeStatus(): StoreStatus {
    const { health, connection } = this.parts.remote;
    return health.snapshot(this.store, connection);
  }

  async cleanUp(): Promise<void> {
    const { engine, remote } = this.parts;
    engine.cleanUp();
    await remote.touches.sendAll();
    await remote.connection.sweep().catch(remote.health.rethrow);
  }

  async release(): Promise<void> {
    await this.parts.remote.close();
    this.parts.local.dropAll();
  }

  /** The cache as its store sees it. */
  private asOwner(
    local: Local<K, V>,
    publisher: Publisher<K, V>,
    health: Health<K>,
    guard: Guard<K, V>,
  ): StoreOwner {
    return {
      now: () => local.time.now(),
      onInvalidate: (ids) => {
        health.invalidationCount++;
        this.invalidation.forget(ids, true);
      },
      onInvalidateTag: (tag) => {
        health.invalidationCount++;
        this.invalidation.forgetTagged(tag, true);
      },
      wantsRemovals: () => publisher.wantsRemovals,
      onRemoval(records, cause) {
        for (const { id, version } of records) if (local.versionOf(id) === version) local.drop(id);
        if (!guard.checksValues) publisher.evicted(records, cause);
        else void screenAll(guard, records).then((checked) => publisher.evicted(checked, cause));
        return publisher.backPressure(records);
      },
      onError: (error) => health.report(error),
    };
  }
}
