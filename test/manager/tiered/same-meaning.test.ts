// A cache without a store is the model: random histories must look the same through a store.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { record, recordingWriter, settle } from '../fixture.js';
import { overStores } from './nodes.js';

const KEYS = [1, '1', null];

const OPERATIONS = {
  get: (cache, key) => cache.get(key),
  getYoung: (cache, key) => cache.get(key, { maxAge: 15 }),
  getAll: async (cache) => [...(await cache.getAll(KEYS))],
  has: (cache, key) => cache.has(key),
  set: (cache, key, value, options) => cache.set(key, value, options),
  setAll: (cache, _key, value, options) =>
    cache.setAll(
      KEYS.map((key) => [key, value]),
      options,
    ),
  setIfAbsent: (cache, key, value, options) => cache.setIfAbsent(key, value, options),
  getAndReplace: (cache, key, value, options) => cache.getAndReplace(key, value, options),
  compareAndSet: (cache, key, value) => cache.compareAndSet(key, value, value + 1),
  increment: (cache, key) => cache.invoke(key, (entry) => entry.set((entry.value ?? 0) + 1)),
  delete: (cache, key) => cache.delete(key),
  deleteAll: (cache) => cache.deleteAll(),
  deleteByTag: (cache) => cache.deleteByTag('t'),
  getOrLoad: (cache, key, value, options) =>
    cache.getOrLoad(key, {
      ...options,
      maxAge: 25,
      loader: (_, { oldValue }) => oldValue ?? value,
    }),
  expire: (cache, key) => cache.expire(key),
  expireByTag: (cache) => cache.expireByTag('t'),
  loadAndDecide: (cache, key, value, options) =>
    cache.getOrLoad(
      key,
      (_, { setOptions }) => setOptions({ ...options, skip: value === 0 }) ?? value,
    ),
  failToLoad: (cache, key) => cache.getOrLoad(key, () => Promise.reject('down')).catch(String),
  refresh: (cache, key) => cache.refresh(key),
};

const RULES = {
  'no lifetimes': {},
  'write and access': { expireAfterWrite: 60, expireAfterAccess: 25 },
  'creation and a grace': { expireAfterCreate: 45, staleIfError: 20 },
  "JCache's lifetimes": { lifetimes: { creation: 40, access: 15 }, expireAfterWrite: 50 },
  'a grace and a pause': { expireAfterWrite: 15, staleIfError: 50, retryAfter: 25 },
  callbacks: { expiry: { afterCreate: () => 30, afterUpdate: (_k, _v, _now, left) => left + 5 } },
};

const steps = fc.array(
  fc.record({
    name: fc.constantFrom(...Object.keys(OPERATIONS)),
    key: fc.constantFrom(...KEYS),
    value: fc.nat(2),
    options: fc.constantFrom(
      {},
      {},
      { ttl: 20 },
      { ttl: 0 },
      { tags: ['t'] },
      { ttl: 70, tags: ['t'] },
    ),
    pause: fc.constantFrom(0, 0, 5, 10, 20),
  }),
  { minLength: 30, maxLength: 30 },
);

overStores('a random history', (open) => {
  test.each(Object.entries(RULES))('is the same with %s', async (_name, rules) => {
    async function check(history, maximumSize, hasWriter) {
      const { node, clock, errors } = open({ ...rules, loader: () => 9, scheduler: false });
      const [model, stored] = [{ store: undefined }, { maximumSize }].map((options) => {
        const writer = recordingWriter();
        const cache = node({ ...options, writer: hasWriter ? writer : undefined });
        return { cache, writer, events: record(cache) };
      });
      async function observe({ cache, writer, events }, { name, key, value, options }) {
        const result = await OPERATIONS[name](cache, key, value, options);
        await cache.cleanUp();
        await settle();
        const { hitCount, missCount, loadCount, putCount, removalCount, evictionCount } =
          cache.stats();
        return {
          result,
          entries: await Promise.all(KEYS.map((each) => cache.getEntry(each))),
          counts: { hitCount, missCount, loadCount, putCount, removalCount, evictionCount },
          events: events.splice(0).sort(),
          written: writer.calls.splice(0).sort(),
          errors: errors.splice(0),
        };
      }
      for (const step of history) {
        clock.advance(step.pause);
        expect(await observe(stored, step), step.name).toEqual(await observe(model, step));
      }
      await stored.cache.close();
    }
    const property = fc.asyncProperty(steps, fc.constantFrom(0, 1, 9), fc.boolean(), check);
    await fc.assert(property, { seed: 1, numRuns: 8, endOnFailure: true });
  });
});
