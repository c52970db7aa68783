import { allSettled } from '../../support/all-settled.js';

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

interface Pending<Request, Result> {
  readonly request: Request;
  resolve(result: Result): void;
  reject(error: unknown): void;
}

/** The same for requests that are calls of their own, since a store may be down for some ids only. */
export class Lockstep<Request, Result> {
  private pending: Pending<Request, Result>[] = [];
  private readonly send: (requests: readonly Request[]) => Promise<Result>[];

  constructor(send: (requests: readonly Request[]) => Promise<Result>[]) {
    this.send = send;
  }

  add(request: Request): Promise<Result> {
    return new Promise((resolve, reject) => {
      if (this.pending.push({ request, resolve, reject }) > 1) return;
      void Promise.resolve().then(() => this.flush());
    });
  }

  private flush(): void {
    const { pending } = this;
    this.pending = [];
    const calls = this.send(pending.map(({ request }) => request));
    const answer = (): void => {
      for (let at = 0; at < calls.length; at++)
        calls[at].then(pending[at].resolve, pending[at].reject);
    };
    if (calls.length === 1) answer();
    else void allSettled(calls).then(answer);
  }
}
