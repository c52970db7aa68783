import type { Background } from '../../cache/background.js';
import type { Cache } from '../../cache/cache.js';
import type { LoadContext, Loader } from '../../cache/options.js';
import { type AnyCache, identityIn, reloadsInBackground } from '../../memoize/any-cache.js';
import { tagsFrom } from '../../memoize/tags.js';
import { isThenable } from '../../support/checks.js';
import { hasCode } from '../../support/errors.js';
import { snapshotOf } from '../../support/snapshot.js';
import { keyIn } from '../caches.js';
import { createExchange, type Exchange, type Step } from '../exchange.js';
import { type Flight, SingleFlight } from './single-flight.js';

/** How an exchange's entry is filed. */
interface Filing {
  readonly readKey: (exchange: Exchange) => unknown;
  readonly tags: ((exchange: Exchange) => unknown) | undefined;
}

/** A step behind a cache. The step's failures are the exchange's; the cache's are only reported. */
export class CachedStep {
  private readonly step: Step;
  private readonly cache: AnyCache;
  private readonly filing: Filing;
  private readonly reporter: Background<unknown>;
  private readonly singleFlight: SingleFlight;

  constructor(step: Step, cache: AnyCache, filing: Filing, reporter: Background<unknown>) {
    this.step = step;
    this.cache = cache;
    this.filing = filing;
    this.reporter = reporter;
    this.singleFlight = SingleFlight.of(cache);
  }

  async process(exchange: Exchange): Promise<void> {
    const { cache, singleFlight, step } = this;
    const asked = cache.isClosed ? undefined : this.filing.readKey(exchange);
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
    // A reload may outlast the exchange, whose sender is then free to reuse its body.
    const message = [exchange.body, exchange.headers] as const;
    const [body, headers] = reloadsInBackground(this.cache) ? snapshotOf(message) : message;
    const asItCame = createExchange(body, headers, exchange.properties);
    let own: Promise<unknown> | undefined;
    const run = (step: Step, subject: Exchange): Promise<unknown> => {
      own = this.singleFlight.run(id, step, subject);
      flight.outcome = own;
      return own;
    };
    // The exchange may go on with the old value while a reload runs, so that gets a copy.
    const loader: Loader<unknown, unknown> = async (_key, context) =>
      (await run(this.tagging(context), context.oldValue === undefined ? exchange : asItCame)) ??
      undefined;

    try {
      const cached = await (this.cache as Cache<unknown, unknown>).getOrLoad(key, loader);
      if (cached !== undefined) return cached;
    } catch (error) {
      if (hasCode(error, 'CORTADO_LOAD_TIMEOUT') || this.singleFlight.isStepFailure(error))
        throw error;
      // The step may be running still, and fail too.
      await (own ?? flight.outcome);
      const isAnothersToReport = own === undefined && flight.outcome !== undefined;
      if (!isAnothersToReport && !hasCode(error, 'CORTADO_CLOSED')) {
        this.reporter.report(error, { source: 'load', key });
      }
    }
    return own ?? flight.outcome ?? run(this.step, exchange);
  }

  /** The step, and then `tags`, whose failure counts as the step's. */
  private tagging(context: LoadContext<unknown>): Step {
    const {
      step,
      filing: { tags },
    } = this;
    if (!tags) return step;
    return async (exchange) => {
      await step(exchange);
      if (exchange.body === undefined || exchange.body === null) return;
      context.setOptions({ tags: tagsFrom(tags, undefined, [exchange]) });
    };
  }
}
