import { onTestFinished, vi } from 'vitest';
import { type CacheManagerOptions, createCacheManager } from '../../src/manager/index.js';
import { type CacheEndpoint, createExchange, type Step } from '../../src/route/index.js';

export function openManager(options?: CacheManagerOptions) {
  const manager = createCacheManager(options);
  onTestFinished(() => manager.close());
  return manager;
}

/** Sends a new exchange through the step, and gives it back. */
export async function send(step: Step, ...parts: Parameters<typeof createExchange>) {
  const exchange = createExchange(...parts);
  await step(exchange);
  return exchange;
}

export function operate(endpoint: CacheEndpoint, operation: string, key?: unknown, body?: unknown) {
  return send(endpoint.producer, body, { CACHE_OPERATION: operation, CACHE_KEY: key });
}

/** A step whose result is the number of its run. */
export function countingStep() {
  let runs = 0;
  return vi.fn(async (exchange) => {
    const run = ++runs;
    await Promise.resolve();
    exchange.body = run;
  });
}

/** A promise, and the function that resolves it. */
export function gate() {
  let open = () => {};
  const opened = new Promise<void>((resolve) => {
    open = resolve;
  });
  return { opened, open };
}
