// Makes the removals that an outage rejected: in the background, and sooner for a call that one
// of them concerns. A removal stays in the queue until Redis has acknowledged it.
import { allSettled } from '../../support/all-settled.js';
import { CacheClosedError } from '../../support/errors.js';
import { describe, reasonOf } from '../../support/wording.js';
import { StoreUnavailableError } from '../errors.js';
import { repeat } from '../repeat.js';
import type { StoreOwner } from '../store.js';
import { allDone } from './batcher.js';
import { withDeadline } from './deadline.js';
import { isRefusal } from './failures.js';
import type { Connection } from './following-connection.js';
import { REPLAY_LIMIT, type Removal, ReplayQueue } from './replay-queue.js';

const SHORTEST_PAUSE = 100;
const LONGEST_PAUSE = 1_000;
/** How many removals the background starts at once, so that none spends its deadline in a queue. */
const AT_ONCE = 100;
/** These may start as a refusal does, but pass with a failover or a fall in load. */
const PASSING = /READONLY|max number of clients/;

export class Replayer {
  readonly queue = new ReplayQueue();
  readonly #label: string;
  readonly #connection: Connection;
  readonly #owner: StoreOwner;
  readonly #running = new Map<Removal, Promise<void>>();
  #stopRetrying: (() => void) | undefined;
  #pause = SHORTEST_PAUSE;
  #lastFailure: unknown;
  #hasOverflowed = false;
  #isClosed = false;

  constructor(name: string, connection: Connection, owner: StoreOwner) {
    this.#label = `Cache ${describe(name)}`;
    this.#connection = connection;
    this.#owner = owner;
  }

  /** Queues a removal that has failed, if an outage was the cause. */
  remember(removal: Removal, error: unknown): void {
    if (!isOutage(error)) return;
    this.#lastFailure = error;
    if (!this.queue.add(removal)) this.#reportOverflow(error);
    if (this.#isClosed) this.#abandon();
    else this.#stopRetrying ??= repeat(this.#retry, () => this.#pause);
  }

  /** Resolves once all these are out of the queue, and rejects if the outage goes on. */
  replay(removals: readonly Removal[]): Promise<void> {
    if (removals.length > 0 && !this.#connection.isAvailable()) {
      return Promise.reject(this.#lastFailure);
    }
    return allDone(removals.map((removal) => this.#running.get(removal) ?? this.#start(removal)));
  }

  /** Tries once more, for no longer than `timeout`, and reports what is left. */
  async close(timeout: number): Promise<void> {
    if (this.queue.size > 0) await withDeadline(this.#replayAll(), timeout).catch(() => {});
    await this.#connection.close().finally(() => {
      this.#isClosed = true;
      this.#stopRetrying?.();
      this.#abandon();
    });
  }

  readonly #retry = async (): Promise<void> => {
    if (!this.#connection.isAvailable()) return;
    await this.#replayAll();
    // With one master of a Cluster down, each attempt at a tag sends the others' nodes a notice.
    this.#pause = Math.min(2 * this.#pause, LONGEST_PAUSE);
    if (this.queue.size > 0) return;
    this.#stopRetrying?.();
    this.#stopRetrying = undefined;
    this.#pause = SHORTEST_PAUSE;
    this.#hasOverflowed = false;
  };

  async #replayAll(): Promise<void> {
    const removals = this.queue.select();
    for (let at = 0; at < removals.length && !this.#isClosed; at += AT_ONCE) {
      await allSettled([this.replay(removals.slice(at, at + AT_ONCE))]);
    }
  }

  #start(removal: Removal): Promise<void> {
    // A call may have made it since it was selected, and have written the key again.
    if (!this.queue.has(removal)) return Promise.resolve();
    const running = this.#attempt(removal).finally(() => this.#running.delete(removal));
    this.#running.set(removal, running);
    return running;
  }

  async #attempt(removal: Removal): Promise<void> {
    try {
      await this.#make(removal);
    } catch (error) {
      // A connection that is closing refuses too, and then all that is left is reported together.
      if (isOutage(error) || error instanceof CacheClosedError) throw error;
      this.#owner.onError(error as Error);
    }
    this.queue.delete(removal);
    // A connection tells its owner nothing of its own changes, and the cache did not see this one.
    if (removal.of === 'tag') this.#owner.onInvalidateTag(removal.tag);
    else this.#owner.onInvalidate(removal.of === 'id' ? [removal.id] : undefined);
  }

  async #make(removal: Removal): Promise<unknown> {
    const connection = this.#connection;
    if (removal.of === 'all') return connection.clear();
    const { grace } = removal;
    if (removal.of === 'tag') {
      if (grace !== undefined) return connection.expireByTag(removal.tag, grace);
      return connection.deleteByTag(removal.tag, () => {}, { values: false });
    }
    if (grace !== undefined) return connection.expire(removal.id, grace);
    const [result] = await connection.commit([{ id: removal.id, entry: undefined }]);
    if (result.status === 'failed') throw result.error;
    return result;
  }

  #reportOverflow(cause: unknown): void {
    if (this.#hasOverflowed) return;
    this.#hasOverflowed = true;
    const message =
      `${this.#label}: the queue of replayDeletes is full, with ${REPLAY_LIMIT} keys and tags. ` +
      'Further deletions will not be replayed, so their entries may be stale when Redis is back. ' +
      'Call clear() to be safe.';
    this.#owner.onError(new StoreUnavailableError(message, { cause }));
  }

  #abandon(): void {
    const removals = this.queue.select();
    if (removals.length === 0) return;
    for (const removal of removals) this.queue.delete(removal);
    const what = removals[0].of === 'all' ? 'a clear' : `${removals.length} of its deletions`;
    const message = `${this.#label} closed before replayDeletes had made ${what}, so Redis may hold stale entries.`;
    this.#owner.onError(new StoreUnavailableError(message));
  }
}

/** A healthy server's refusal is no outage: it would only be repeated. */
function isOutage(error: unknown): boolean {
  if (!(error instanceof StoreUnavailableError)) return false;
  return !isRefusal(error.cause) || PASSING.test(reasonOf(error.cause));
}
