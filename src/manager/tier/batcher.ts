interface Batch<Item, Result> {
  readonly items: Item[];
  readonly results: Promise<readonly Result[]>;
}

/**
 * Sends what is asked for in one tick as one call. Its callers go on together too, which is what
 * keeps their loads in one `bulkLoader` call and their events in one batch.
 */
export class Batcher<Item, Result> {
  private open: Batch<Item, Result> | undefined = undefined;
  private readonly send: (items: readonly Item[]) => Promise<readonly Result[]>;

  /** `send` gives one result for each item, in order. */
  constructor(send: (items: readonly Item[]) => Promise<readonly Result[]>) {
    this.send = send;
  }

  add(items: readonly Item[]): Promise<Result[]> {
    this.open ??= this.start();
    const start = this.open.items.length;
    for (const item of items) this.open.items.push(item);
    return this.open.results.then((results) => results.slice(start, start + items.length));
  }

  private start(): Batch<Item, Result> {
    const items: Item[] = [];
    const results = Promise.resolve().then(() => {
      this.open = undefined;
      return this.send(items);
    });
    return { items, results };
  }
}

/** The result of one item, from a batcher whose items fail one by one. */
export async function settledIn<Item, Result>(
  batcher: Batcher<Item, PromiseSettledResult<Result>>,
  item: Item,
): Promise<Result> {
  const [outcome] = await batcher.add([item]);
  if (outcome.status === 'rejected') throw outcome.reason;
  return outcome.value;
}
