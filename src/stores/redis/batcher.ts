// A command costs far more than one more record in it. So records that are asked for in the same
// microtask share a command, whether they come from one bulk call or from many callers.
import { allSettled } from '../../support/all-settled.js';
import type { Layout } from './layout.js';
import { BATCH_BYTES, BATCH_SIZE, TAG_WEIGHT } from './limits.js';
import type { Partition } from './partition.js';

interface Addressed {
  readonly encodedId: string;
  readonly bytes?: { readonly length: number };
  readonly tagCount?: number;
}

interface Batch<Item> {
  readonly items: Item[];
  bytes: number;
  readonly done: Promise<void>;
}

type Send<Item> = (partition: Partition, items: readonly Item[]) => Promise<void>;

export class Batcher<Item extends Addressed> {
  readonly #layout: Layout;
  readonly #partitions: readonly Partition[];
  readonly #send: Send<Item>;
  /** For each partition, the latest batch that has not been sent. */
  readonly #waiting: (Batch<Item> | undefined)[] = [];

  constructor(keyspace: { layout: Layout; partitions: readonly Partition[] }, send: Send<Item>) {
    this.#layout = keyspace.layout;
    this.#partitions = keyspace.partitions;
    this.#send = send;
  }

  /** Settles once every batch that has one of these items has. */
  add(items: readonly Item[]): Promise<void> {
    if (items.length === 1) return this.#place(items[0]);
    return allDone(new Set(items.map((item) => this.#place(item))));
  }

  #place(item: Item): Promise<void> {
    const index = this.#layout.partitionOf(item.encodedId);
    let batch = this.#waiting[index];
    if (!batch || batch.items.length === BATCH_SIZE || batch.bytes >= BATCH_BYTES) {
      // It follows the full one, so that its deadline is not spent in a queue.
      batch = this.#startBatch(index, batch?.done ?? Promise.resolve());
    }
    batch.items.push(item);
    batch.bytes +=
      item.encodedId.length + (item.bytes?.length ?? 0) + (item.tagCount ?? 0) * TAG_WEIGHT;
    return batch.done;
  }

  #startBatch(index: number, after: Promise<void>): Batch<Item> {
    const send = () => {
      if (this.#waiting[index] === batch) this.#waiting[index] = undefined;
      return this.#send(this.#partitions[index], batch.items);
    };
    const batch: Batch<Item> = { items: [], bytes: 0, done: after.then(send, send) };
    this.#waiting[index] = batch;
    return batch;
  }
}

/** Waits for all even if one fails, so that no work outlasts the call that began it. */
export async function allDone(work: Iterable<Promise<unknown>>): Promise<void> {
  for (const outcome of await allSettled(work)) {
    if (outcome.status === 'rejected') throw outcome.reason;
  }
}
