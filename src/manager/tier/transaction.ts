import { checkStoreId } from '../../stores/ids.js';
import type { Lease, StoreEntry, StoreId } from '../../stores/store.js';
import { isThenable } from '../../support/checks.js';
import { type Operation, type Plan, weighed } from '../changes.js';
import { CacheWriterError } from '../errors.js';
import { KeptKeys } from '../kept-keys.js';
import type { Change } from '../memory.js';
import { writeThrough } from '../write-through.js';
import type { Applied } from './announcer.js';
import type { Commit } from './link.js';
import { backOff, lock } from './locks.js';
import type { StoredParts } from './parts.js';
import { Snapshot } from './snapshot.js';

/** A conflict brings the rival's record with it, so the first retries go ahead at once. */
const PROMPT_RETRIES = 2;

const UNTIMED = {
  tags: [],
  writtenAt: 0,
  createdAt: 0,
  ttl: undefined,
  expiresAt: Infinity,
  writeExpiresAt: Infinity,
  keepUntil: Infinity,
} satisfies Omit<StoreEntry, 'key' | 'value'>;

/** A change that the store has made. */
export type Made<K, V> = readonly [
  change: Change<K, V>,
  entry: StoreEntry | undefined,
  result: Pick<Applied, 'previous' | 'previousExpiresAt'>,
];

/**
 * One operation against the store, in its keys' turn: read, decide, tell the writer, and commit if
 * the records are still as they were read. If one is not, another node came first: decide again.
 */
export class Transaction<K, V, Result> {
  /** Filled as it goes, since an operation that fails may have done part of its work. */
  readonly made: Made<K, V>[] = [];
  private readonly cache: StoredParts<K, V>;
  private readonly operation: Operation<K, V, Result>;
  private readonly snapshot: Snapshot<K, V>;
  private readonly keys: KeptKeys<K, V> | undefined;
  private readonly isLocked: boolean;
  /** The lease under which a processor loaded its key. */
  private lease: Lease | undefined = undefined;

  constructor(cache: StoredParts<K, V>, operation: Operation<K, V, Result>) {
    this.cache = cache;
    this.operation = operation;
    this.snapshot = new Snapshot(cache.tier);
    this.keys = KeptKeys.of(cache.memory.engine, operation.keyed);
    this.isLocked = cache.writer !== undefined && cache.tier.store.isShared;
  }

  /** Returns the plan that was carried out. */
  async run(): Promise<Plan<K, V, Result>> {
    const { operation, snapshot } = this;
    const ids = operation.keyed.map(([id]) => checkStoreId(id));
    const unlock = this.isLocked ? await this.lock(ids) : undefined;
    try {
      if (!operation.isBlind) await snapshot.read(ids);
      for (let attempt = 0; ; attempt++) {
        const plan = operation.isBlind ? operation.plan(snapshot) : this.plan(ids);
        const decided = isThenable(plan) ? await plan : plan;
        if (await this.carryOut(decided)) return decided;
        if (attempt < PROMPT_RETRIES) continue;
        await backOff(attempt);
        await snapshot.read(ids);
      }
    } finally {
      void this.lease?.release();
      unlock?.();
    }
  }

  private lock(ids: readonly StoreId[]): Promise<() => void> {
    const { connection, health, link } = this.cache.tier;
    return lock(connection, ids).catch((error) => {
      health.failed(error);
      for (const id of ids) link.invalidate(id);
      throw error;
    });
  }

  private async plan(ids: readonly StoreId[]): Promise<Plan<K, V, Result>> {
    const { heirs } = this.cache.loading;
    const inherit = (lease: Lease): void => {
      void this.lease?.release();
      this.lease = lease;
    };
    for (const id of ids) if (this.snapshot.peek(id) === undefined) heirs.set(id, inherit);
    try {
      return await this.operation.plan(this.snapshot);
    } finally {
      for (const id of ids) heirs.delete(id);
    }
  }

  /** Returns false if the plan has to be made again. */
  private async carryOut(plan: Plan<K, V, Result>): Promise<boolean> {
    const { memory, writer, guard, tier } = this.cache;
    const changes = (this.keys?.restore(plan.changes, writer !== undefined) ?? plan.changes)
      .filter((change) => !change.isLoaded || this.lease)
      .map((change) => weighed(memory.engine, change));
    const edits = writer ? changes.filter((change) => !change.isLoaded) : [];
    if (!writer || edits.length === 0) return this.commit(changes);

    // A value that the store would refuse must not reach the writer.
    for (const { id, key, value } of edits) {
      if (value !== undefined) tier.connection.check(id as StoreId, { ...UNTIMED, key, value });
    }
    const failures = await writeThrough(writer, guard, edits, this.operation.isBulk === true);
    const accepted = changes.filter(({ key }) => !failures.has(key));
    const isDone = await this.commit(accepted).catch(async (error) => {
      await this.discardUnmade(accepted);
      throw error;
    });
    if (failures.size > 0) throw new CacheWriterError(failures);
    return isDone;
  }

  /** Returns false if a change that depends on the old value has met a newer one. */
  private async commit(changes: readonly Change<K, V>[]): Promise<boolean> {
    const { snapshot, operation } = this;
    const { tier, loading } = this.cache;
    const unseen = operation.isBlind ? changes.filter((each) => tier.workbench.needsOld(each)) : [];
    if (unseen.length > 0) await snapshot.read(unseen.map(({ id }) => id as StoreId));

    let failure: Error | undefined;
    let left = changes;
    while (left.length > 0) {
      const commits = left.map((change) => this.commitOf(change));
      const results = await tier.link.commit(commits);
      left = left.filter((change, at) => {
        const result = results[at];
        if (result.status === 'conflict') {
          snapshot.update(change.id, result.current);
          return !change.isLoaded;
        }
        loading.revoke(commits[at].id);
        if (result.status === 'applied') this.made.push([change, commits[at].entry, result]);
        else failure ??= result.error;
        return false;
      });
      // A blind change stands whatever is there, and only its deadline has to be worked out again.
      if (left.length > 0 && !operation.isBlind) return false;
    }
    return failure === undefined ? true : tier.health.rethrow(failure);
  }

  private commitOf(change: Change<K, V>): Commit {
    const { workbench, announcer } = this.cache.tier;
    const id = change.id as StoreId;
    return {
      id,
      entry: workbench.draft(this.keys?.restore([change])[0] ?? change, this.snapshot.recordOf(id)),
      weight: change.weight,
      // Under a lock only a load can have come between, and what the writer has taken is newer.
      ifVersion: this.isLocked && !change.isLoaded ? undefined : this.snapshot.conditionOf(id),
      lease: change.isLoaded ? this.lease : undefined,
      returnPrevious: announcer.wantsPrevious,
    };
  }

  /** What the writer has taken and the store has not must not leave its old value there. */
  private async discardUnmade(changes: readonly Change<K, V>[]): Promise<void> {
    const { tier, loading } = this.cache;
    const made = new Set(this.made.map(([change]) => change));
    const ids = changes.filter((change) => !made.has(change)).map(({ id }) => id as StoreId);
    await tier.link.commit(ids.map((id) => ({ id, entry: undefined })));
    for (const id of ids) loading.revoke(id);
  }
}
