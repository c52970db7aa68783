import type { Background } from '../../cache/background.js';
import type { CacheEventHandler } from '../../manager/events/listener.js';
import type { ManagedCache } from '../../manager/managed-cache.js';
import { unproxied } from '../../support/proxies.js';
import { createExchange, type Exchange, type Step } from '../exchange.js';
import { CACHE_KEY, CACHE_OPERATION, type CacheOperation } from './headers.js';

type Consumer = (exchange: Exchange) => Promise<void>;

/** A registered symbol, since the `import` and `require` copies share their managers' caches. */
const CONSUMERS: unique symbol = /* @__PURE__ */ Symbol.for('cortado.consumers');

/** `clear` has no event, so the producers of a cache tell its consumers themselves. */
function consumersOf(given: ManagedCache): Set<Consumer> {
  const cache = unproxied(given);
  if (!(CONSUMERS in cache)) Object.defineProperty(cache, CONSUMERS, { value: new Set() });
  return Reflect.get(cache, CONSUMERS) as Set<Consumer>;
}

/** Sends the cache's changes through `step`, until the function it returns is called. */
export function consume(
  cache: ManagedCache,
  step: Step,
  reporter: Background<unknown>,
): () => void {
  const consumers = consumersOf(cache);
  const consumer: Consumer = async (exchange) => {
    const key = exchange.headers[CACHE_KEY];
    try {
      // Events may have been queued before it was stopped.
      if (consumers.has(consumer)) await step(exchange);
    } catch (error) {
      reporter.report(error, { source: 'listener', key });
    }
  };
  const relayAs =
    (operation: CacheOperation): CacheEventHandler<unknown, unknown> =>
    async (events) => {
      for (const { key, value } of events) {
        await consumer(createExchange(value, { [CACHE_OPERATION]: operation, [CACHE_KEY]: key }));
      }
    };

  // Being waited for, a slow consumer slows the writes and loses no event.
  const stopListening = cache.addListener({
    synchronous: true,
    onCreated: relayAs('ADD'),
    onUpdated: relayAs('UPDATE'),
    onRemoved: relayAs('DELETE'),
  });
  consumers.add(consumer);
  return () => {
    consumers.delete(consumer);
    stopListening();
  };
}

/** Resolves once each consumer has handled its `DELETEALL`. */
export async function publishCleared(cache: ManagedCache): Promise<void> {
  const tell = (consumer: Consumer) =>
    consumer(createExchange(undefined, { [CACHE_OPERATION]: 'DELETEALL' }));
  await Promise.all([...consumersOf(cache)].map(tell));
}
