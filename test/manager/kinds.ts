import { describe, onTestFinished } from 'vitest';
import { createCache } from '../../src/index.js';
import { createCacheManager } from '../../src/manager/index.js';
import { ManualClock } from '../../src/testing.js';
import { STORES, useStores } from './stores.js';

/** A loader whose calls wait until the test ends them. */
export function gatedLoader() {
  const calls = [];
  const loader = (key, context) =>
    new Promise((resolve, reject) => calls.push({ key, context, resolve, reject }));
  return { calls, loader };
}

/** Runs a suite over the core and each kind of named cache. Await whatever the cache returns. */
export function overEveryKind(title, suite) {
  describe.each(['the core', 'memory', ...STORES])(`${title}, in %s`, (kind) => {
    const newSite = STORES.includes(kind) ? useStores(kind) : undefined;
    suite((own = {}) => {
      const clock = new ManualClock();
      const errors = [];
      const onError = (error, { source }) => errors.push([source, error]);
      const options = { clock, onError, recordStats: true, ...own };
      if (newSite) options.store = newSite().store();
      const cache =
        kind === 'the core' ? createCache(options) : createCacheManager().createCache('c', options);
      onTestFinished(() => cache.close());
      return { cache, clock, errors };
    }, kind);
  });
}
