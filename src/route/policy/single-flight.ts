import type { AnyCache } from '../../memoize/any-cache.js';
import { unproxied } from '../../support/proxies.js';
import type { Exchange, Step } from '../exchange.js';

/**
 * The exchanges that are asking for one key. The cache shares a load among them, but tells them
 * nothing of a result that it does not store, so they find that here.
 */
export interface Party {
  /** The final body of the step that ran for them, or its failure. */
  outcome?: Promise<unknown>;
}

const byCache = /* @__PURE__ */ new WeakMap<AnyCache, Attendance>();

/** Who is at which key of a cache. Steps that share a cache share its loads, and so this too. */
export class Attendance {
  private readonly parties = new Map<unknown, Party>();
  private readonly running = new WeakMap<Exchange, Set<unknown>>();

  static of(given: AnyCache): Attendance {
    const cache = unproxied(given);
    const attendance = byCache.get(cache) ?? new Attendance();
    byCache.set(cache, attendance);
    return attendance;
  }

  /** A party takes no more members once its founder has left, so no outcome outlives its load. */
  async join(id: unknown, visit: (party: Party) => Promise<unknown>): Promise<unknown> {
    const joined = this.parties.get(id);
    if (joined) return visit(joined);
    const party = {};
    this.parties.set(id, party);
    try {
      return await visit(party);
    } finally {
      this.parties.delete(id);
    }
  }

  /** Runs the step on behalf of a key, and gives the final body. */
  async run(id: unknown, step: Step, exchange: Exchange): Promise<unknown> {
    const ids = this.running.get(exchange) ?? new Set();
    this.running.set(exchange, ids.add(id));
    try {
      await step(exchange);
      return exchange.body;
    } finally {
      ids.delete(id);
    }
  }

  /** Whether the exchange is inside a step that runs for this key, and would wait for itself. */
  isRunning(id: unknown, exchange: Exchange): boolean {
    return this.running.get(exchange)?.has(id) === true;
  }
}
