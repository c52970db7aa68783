import type { Keyed } from '../cache/identity.js';
import { isThenable } from '../support/checks.js';
import type { Change, Eventually, Operation, Plan, Transaction } from './backend.js';
import type { CacheWriter } from './definitions/options.js';
import { Effects } from './effects.js';
import { CacheWriterError } from './errors.js';
import type { PendingCheck } from './guard.js';
import { KeptKeys } from './kept-keys.js';
import type { KeyLock } from './key-locks.js';
import type { Parts } from './parts.js';
import { writeThrough } from './write-through.js';

/** Starts an operation's dealings with a backend. */
export type Begin<K, V> = (
  operation: Operation<K, V, unknown>,
  keys: KeptKeys<K, V> | undefined,
) => Transaction<K, V>;

/** An operation on its way. */
interface Job<K, V, Result> {
  readonly operation: Operation<K, V, Result>;
  readonly keys: KeptKeys<K, V> | undefined;
  readonly transaction: Transaction<K, V>;
  readonly effects: Effects<K>;
}

/**
 * How a named cache is changed: lock the keys, decide, tell the writer, commit, count, unlock, and
 * wait for the synchronous listeners.
 *
 * Each step returns a promise only if it has something to wait for. So in memory, a change to a
 * free key has been made by the time that `run` returns.
 */
export class Pipeline<K, V> {
  private readonly parts: Parts<K, V>;
  private readonly begin: Begin<K, V>;

  constructor(parts: Parts<K, V>, begin: Begin<K, V>) {
    this.parts = parts;
    this.begin = begin;
  }

  run<Result>(operation: Operation<K, V, Result>): Promise<Result> {
    const { engine, locks } = this.parts;
    const keys = KeptKeys.of<K, V>(engine, operation.keyed);
    return this.whileLocked(locks.acquire(operation.keyed), operation.sharesBatch, (effects) =>
      this.perform(operation, effects, keys),
    );
  }

  /** Does work in its place among the changes to these keys. */
  withKeys<Result>(
    keyed: readonly Keyed<K>[],
    check: PendingCheck,
    work: () => Eventually<Result>,
  ): Promise<Result> {
    return this.whileLocked(this.parts.locks.acquire(keyed), false, () => after(check, work));
  }

  /** Does work that has the whole cache to itself on this node. It may `perform` operations. */
  exclusively<Result>(work: (effects: Effects<K>) => Promise<Result>): Promise<Result> {
    return this.whileLocked(this.parts.locks.acquireAll(), false, work);
  }

  /** The caller holds the locks. */
  perform<Result>(
    operation: Operation<K, V, Result>,
    effects: Effects<K>,
    keys?: KeptKeys<K, V>,
  ): Eventually<Result> {
    return after(operation.check, () => {
      effects.startTiming();
      const transaction = this.begin(operation, keys);
      const job = { operation, keys, transaction, effects };
      return transaction.close ? this.openAndClose(job) : this.attempt(job);
    });
  }

  private async whileLocked<Result>(
    lock: KeyLock,
    sharesBatch: boolean | undefined,
    work: (effects: Effects<K>) => Eventually<Result>,
  ): Promise<Result> {
    const effects = new Effects(this.parts.hub, this.parts.statistics, sharesBatch === true);
    let result: Eventually<Result>;
    try {
      if (lock.ready) await lock.ready;
      result = work(effects);
      if (isThenable(result)) result = await result;
    } catch (error) {
      lock.release();
      await effects.deliveredOrReported();
      throw error;
    }
    lock.release();
    const delivered = effects.delivered();
    if (delivered) await delivered;
    return result;
  }

  private async openAndClose<Result>(job: Job<K, V, Result>): Promise<Result> {
    try {
      const opened = job.transaction.open?.();
      if (opened) await opened;
      return await this.attempt(job);
    } finally {
      const closed = job.transaction.close?.();
      if (closed) await closed;
    }
  }

  private attempt<Result>(job: Job<K, V, Result>): Eventually<Result> {
    return after(job.operation.plan(job.transaction), (plan) =>
      after(this.carryOut(job, plan), (isDone) => {
        if (!isDone) return this.attempt(job);
        if (plan.found !== undefined) this.parts.statistics.lookedUp(plan.found);
        return plan.result(job.effects.removals);
      }),
    );
  }

  private carryOut(job: Job<K, V, unknown>, plan: Plan<K, V, unknown>): Eventually<boolean> {
    const { engine, writer } = this.parts;
    const intended = job.keys?.restore(plan.changes, writer !== undefined) ?? plan.changes;
    // A value that the weigher refuses must not reach the writer.
    const changes = intended.map((change) =>
      change.value === undefined
        ? change
        : { ...change, weight: engine.writes.weigh(change.key, change.value) },
    );
    if (writer && changes.some(isEdit)) return this.writeAndCommit(job, writer, changes);
    return job.transaction.commit(changes, job.effects);
  }

  private async writeAndCommit(
    { operation, keys, transaction, effects }: Job<K, V, unknown>,
    writer: CacheWriter<K, V>,
    changes: readonly Change<K, V>[],
  ): Promise<boolean> {
    const edits = changes.filter(isEdit);
    transaction.check?.(edits);
    const failures = await writeThrough(writer, this.parts.guard, edits, operation.isBulk === true);
    const accepted = changes.filter(({ key }) => !failures.has(key));
    const isDone = await transaction.commit(keys?.restore(accepted) ?? accepted, effects);
    if (failures.size > 0) throw new CacheWriterError(failures);
    return isDone;
  }
}

const isEdit = ({ isLoaded }: { isLoaded?: boolean }): boolean => !isLoaded;

/** `then`, but at once if there is nothing to wait for. */
function after<T, Result>(value: Eventually<T>, next: (value: T) => Eventually<Result>) {
  return isThenable(value) ? (value as Promise<T>).then(next) : next(value);
}
