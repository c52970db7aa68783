import type { Background } from '../../cache/background.js';
import type { Cache } from '../../cache/cache.js';
import type { Loader } from '../../cache/options.js';
import { type AnyCache, identityIn, refreshes } from '../../memoize/any-cache.js';
import { isThenable } from '../../support/checks.js';
import { hasCode } from '../../support/errors.js';
import { snapshotOf } from '../../support/snapshot.js';
import { keyIn } from '../caches.js';
import { createExchange, type Exchange, type Step } from '../exchange.js';
import { type Flight, SingleFlight } from './single-flight.js';

/** A step behind a cache. The step's failures are the exchange's; the cache's are only reported. */
export class CachedStep {
  private readonly step: Step;
  private readonly cache: AnyCache;
  private readonly readKey: (exchange: Exchange) => unknown;
  private readonly reporter: Background<unknown>;
  private readonly singleFlight: SingleFlight;

  constructor(
    step: Step,
    cache: AnyCache,
    readKey: (exchange: Exchange) => unknown,
    reporter: Background<unknown>,
  ) {
    this.step = step;
    this.cache = cache;
    this.readKey = readKey;
    this.reporter = reporter;
    this.singleFlight = SingleFlight.of(cache);
  }

  async process(exchange: Exchange): Promise<void> {
    const { cache, singleFlight, step } = this;
    const asked = cache.isClosed ? undefined : this.readKey(exchange);
    const given = isThenable(asked) ? await asked : asked;
    if (given === undefined || given === null) {
      await step(exchange);
      return;
    }
    const key = keyIn(cache, given);
    const id = identityIn(cache, key);
    if (singleFlight.isRunning(id, exchange)) await step(exchange);
    else
      exchange.body = await singleFlight.join(id, (flight) =>
        this.bodyFor(exchange, key, id, flight),
      );
  }

  private async bodyFor(exchange: Exchange, key: unknown, id: unknown, flight: Flight) {
    // A refresh outlasts the exchange, whose sender is then free to reuse its body.
    const message = [exchange.body, exchange.headers] as const;
    const [body, headers] = refreshes(this.cache) ? snapshotOf(message) : message;
    const asItCame = createExchange(body, headers, exchange.properties);
    let own: Promise<unknown> | undefined;
    const run = (subject: Exchange): Promise<unknown> => {
      own = this.singleFlight.run(id, this.step, subject);
      flight.outcome = own;
      return own;
    };
    // The exchange may go on with the old value while a reload runs, so that gets a copy.
    const loader: Loader<unknown, unknown> = async (_key, { oldValue }) =>
      (await run(oldValue === undefined ? exchange : asItCame)) ?? undefined;

    try {
      const cached = await (this.cache as Cache<unknown, unknown>).getOrLoad(key, loader);
      if (cached !== undefined) return cached;
    } catch (error) {
      if (hasCode(error, 'CORTADO_LOAD_TIMEOUT')) throw error;
      // If the failure was the step's own, this is where it reaches the exchange.
      await (own ?? flight.outcome);
      const isAnothersToReport = own === undefined && flight.outcome !== undefined;
      if (!isAnothersToReport && !hasCode(error, 'CORTADO_CLOSED')) {
        this.reporter.report(error, { source: 'load', key });
      }
    }
    return own ?? flight.outcome ?? run(exchange);
  }
}
