// Work on many records is done in batches, so that neither the event loop, the write lock nor the
// heap is held in proportion to the data.
import { setImmediate } from 'node:timers/promises';

export const BATCH_SIZE = 250;
export const BATCH_BYTES = 2 * 2 ** 20;
/** Each tag is a row to change, which is as much work as this many bytes. */
export const TAG_WEIGHT = 1_024;

/** Lets the event loop run. Taken at import, so that a test's fake timers do not stop the store. */
export const nextTurn: () => Promise<void> = setImmediate;

/** What one batch may do. It is spent after the fact, so a record of any size fits in some batch. */
export class Budget {
  #count = 0;
  #bytes = 0;

  spend(bytes: number, count = 1): void {
    this.#count += count;
    this.#bytes += bytes;
  }

  get isSpent(): boolean {
    return this.#count >= BATCH_SIZE || this.#bytes >= BATCH_BYTES;
  }

  /** The limit for work that a batch's last record brings with it. */
  get isSpentTwice(): boolean {
    return this.#count >= 2 * BATCH_SIZE || this.#bytes >= 2 * BATCH_BYTES;
  }
}

/** Takes items only as each batch is asked for, and lets the event loop run between batches. */
export async function* batchesOf<Item>(
  items: Iterable<Item>,
  bytesOf: (item: Item) => number = () => 0,
): AsyncGenerator<Item[]> {
  let batch: Item[] = [];
  let budget = new Budget();
  for (const item of items) {
    batch.push(item);
    budget.spend(bytesOf(item));
    if (!budget.isSpent) continue;
    yield batch;
    await nextTurn();
    batch = [];
    budget = new Budget();
  }
  if (batch.length > 0) yield batch;
}
