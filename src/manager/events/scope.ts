import { type ContextStorage, createContextStorage } from '../../support/async-context.js';

interface Visit {
  isOver: boolean;
}

/**
 * Tells whether the running code is one of a cache's own listeners, which must not be made to wait
 * for listeners. Across an `await` that takes `AsyncLocalStorage`, and so a host that has it.
 */
export class ListenerScope {
  private depth = 0;
  private followed = 0;
  private storage: ContextStorage<Visit> | undefined = undefined;

  get isInside(): boolean {
    return this.depth > 0 || this.storage?.getStore()?.isOver === false;
  }

  /** Following a handler slows every promise on Node 20, so it is done only where it matters. */
  async run(handler: () => unknown, followAwaits: boolean): Promise<void> {
    const visit = { isOver: false };
    if (followAwaits) this.storage ??= createContextStorage();
    const storage = followAwaits ? this.storage : undefined;
    if (storage) this.followed++;
    try {
      await this.onStack(storage ? () => storage.run(visit, handler) : handler);
    } finally {
      visit.isOver = true;
      if (storage && --this.followed === 0) storage.disable?.();
    }
  }

  private onStack(handler: () => unknown): unknown {
    this.depth++;
    try {
      return handler();
    } finally {
      this.depth--;
    }
  }
}
