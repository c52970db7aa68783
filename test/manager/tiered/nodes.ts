import { describe, expect, onTestFinished, vi } from 'vitest';
import { createCacheManager } from '../../../src/manager/index.js';
import { ManualClock } from '../../../src/testing.js';
import { hasRedis } from '../../stores/redis-servers.js';
import { STORES, useStores } from '../stores.js';

/** Waits for something that another node or a timer does. Only a hang runs out of time. */
export const eventually = (check) => vi.waitFor(check, { timeout: 30_000, interval: 5 });

export const range = (length) => Array.from({ length }, (_, index) => index);

/** A cache in a manager of its own, closed with the test, which fails if `errors` is not empty. */
export function startNode(options, errors = []) {
  const manager = createCacheManager({ onError: (error) => errors.push(error) });
  onTestFinished(async () => {
    await manager.close();
    expect(errors).toEqual([]);
  });
  return manager.createCache('test', { recordStats: true, ...options });
}

/** Runs a suite over each store. Each `open()` gives an empty site, whose nodes share one clock. */
export function overStores(title, suite, kinds = STORES) {
  describe.each(kinds.filter((kind) => hasRedis || kind === 'disk'))(`${title}, on %s`, (kind) => {
    const newSite = useStores(kind);
    suite((shared = {}) => {
      const { store } = newSite();
      const clock = new ManualClock();
      const errors = [];
      const node = (options = {}) =>
        startNode({ clock, store: store(), ...shared, ...options }, errors);
      return { node, store, clock, errors };
    }, kind);
  });
}
