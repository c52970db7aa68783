import type { AnyCache } from '../../memoize/any-cache.js';
import { isReference } from '../../support/checks.js';
import { unproxied } from '../../support/proxies.js';
import type { Exchange, Step } from '../exchange.js';

/**
 * The exchanges that are asking for one key. The cache shares a load among them, but tells them
 * nothing of a result that it does not store, so they find that here.
 */
export interface Flight {
  /** The final body of the step that ran for them, or its failure. */
  outcome?: Promise<unknown>;
}

const byCache = /* @__PURE__ */ new WeakMap<AnyCache, SingleFlight>();

/** The flights of one cache, by key. Steps that share a cache share its loads, and so this too. */
export class SingleFlight {
  private readonly flights = new Map<unknown, Flight>();
  private readonly running = new WeakMap<Exchange, Set<unknown>>();
  private readonly failures = new WeakSet<object>();

  static of(given: AnyCache): SingleFlight {
    const cache = unproxied(given);
    const singleFlight = byCache.get(cache) ?? new SingleFlight();
    byCache.set(cache, singleFlight);
    return singleFlight;
  }

  /** A flight takes no more waiters once its leader has left, so no outcome outlives its load. */
  async join(id: unknown, lookUp: (flight: Flight) => Promise<unknown>): Promise<unknown> {
    const joined = this.flights.get(id);
    if (joined) return lookUp(joined);
    const flight = {};
    this.flights.set(id, flight);
    try {
      return await lookUp(flight);
    } finally {
      this.flights.delete(id);
    }
  }

  /** Runs the step on behalf of a key, and gives the final body. */
  async run(id: unknown, step: Step, exchange: Exchange): Promise<unknown> {
    const ids = this.running.get(exchange) ?? new Set();
    this.running.set(exchange, ids.add(id));
    try {
      await step(exchange);
      return exchange.body;
    } catch (error) {
      if (isReference(error)) this.failures.add(error);
      throw error;
    } finally {
      ids.delete(id);
    }
  }

  /**
   * Whether a step threw this, and not the cache, which throws only objects. Under `retryAfter` it
   * reaches exchanges that came after its flight.
   */
  isStepFailure(error: unknown): boolean {
    return !isReference(error) || this.failures.has(error);
  }

  /** Whether the exchange is inside a step that runs for this key, and would wait for itself. */
  isRunning(id: unknown, exchange: Exchange): boolean {
    return this.running.get(exchange)?.has(id) === true;
  }
}
