import { afterEach, describe, expect } from 'vitest';
import { createCacheManager } from '../../src/manager/index.js';
import { ManualClock } from '../../src/testing.js';
import { STORES, useStores } from './stores.js';

/** What a managed cache can run over. A small bound leaves the entries to the store alone. */
const BACKINGS = [
  { name: 'memory', store: undefined, bound: undefined },
  ...STORES.flatMap((store) => [
    { name: store, store, bound: undefined },
    { name: `${store} with room for 1 in memory`, store, bound: 1 },
    { name: `${store} with no room in memory`, store, bound: 0 },
  ]),
];

/** Lets everything that is not waiting for a timer or for the test finish. */
export const settle = () => new Promise((resolve) => setImmediate(resolve));

export function gate() {
  let open: (value?: unknown) => void = () => {};
  const opened = new Promise((resolve) => {
    open = resolve;
  });
  return { open, opened };
}

const HANDLERS = ['onCreated', 'onUpdated', 'onRemoved', 'onExpired', 'onEvicted'];

/** A listener that passes every batch to `handle`. */
export const onEvery = (handle, options = {}) => ({
  ...Object.fromEntries(HANDLERS.map((name) => [name, handle])),
  ...options,
});

/** Adds a synchronous listener, and returns the list to which it adds `type key value`. */
export function record(cache) {
  const log: string[] = [];
  const note = (events) =>
    log.push(...events.map((each) => `${each.type} ${each.key} ${each.value}`));
  cache.addListener(onEvery(note, { synchronous: true }));
  return log;
}

/** A writer that notes its calls, and fails for the key 'bad'. */
export function recordingWriter() {
  const calls: string[] = [];
  const note = (call, key) => {
    if (key === 'bad') throw new Error('refused');
    calls.push(call);
  };
  return {
    calls,
    write: async (key, value) => note(`write ${key} ${value}`, key),
    delete: async (key) => note(`delete ${key}`, key),
  };
}

/** Runs a suite over every backing. A test that leaves something in `errors` fails. */
export function overBackings(title, suite) {
  describe.each(BACKINGS)(`${title}, over $name`, (backing) => {
    const newSite = backing.store && useStores(backing.store);
    const opened = [];
    afterEach(async () => {
      for (const { manager, errors } of opened.splice(0)) {
        await manager.close();
        expect(errors).toEqual([]);
      }
    });
    suite((options = {}) => {
      const clock = new ManualClock();
      const errors = [];
      const manager = createCacheManager({ clock, onError: (error) => errors.push(error) });
      opened.push({ manager, errors });
      const cache = manager.createCache('test', {
        recordStats: true,
        store: newSite?.().store(),
        ...(!('maximumWeight' in options) && { maximumSize: backing.bound }),
        ...options,
      });
      return { cache, clock, errors, manager };
    });
  });
}
