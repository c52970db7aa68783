// A script blocks the server while it runs, and its answer must fit in the heap.

/** The most records or index members that one script is given. */
export const BATCH_SIZE = 500;
/** A command or an answer takes no further record once it has this many bytes. */
export const BATCH_BYTES = 2 ** 20;
/** The fewest names that a page of a listing has room for, however long they are. */
export const SMALLEST_PAGE = 8;
/** Each tag is a key to look at or change, which is as much work as this many bytes. */
export const TAG_WEIGHT = 256;

/** Cuts a list into batches that keep to both limits. */
export function* inBatches<Item>(
  items: readonly Item[],
  bytesOf: (item: Item) => number,
): Generator<Item[]> {
  for (let start = 0, end = 0; start < items.length; start = end) {
    const limit = Math.min(items.length, start + BATCH_SIZE);
    for (let bytes = 0; end < limit && bytes < BATCH_BYTES; end++) bytes += bytesOf(items[end]);
    yield items.slice(start, end);
  }
}

export const lengthOf = (text: string) => text.length;
