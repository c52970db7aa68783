// The release is the judge: nodes of both must give a record the same deadlines, jitter included.
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { createCacheManager } from '../../../src/manager/index.js';
import { ManualClock } from '../../../src/testing.js';
import { importReleased } from '../../released/index.js';
import { useStores } from '../stores.js';

const released = await importReleased('manager');
const newSite = useStores('disk');

/** A real store that notes the times that it is given. */
function noting(store, times) {
  function open(name, owner) {
    const connection = store.open(name, owner);
    const commit = connection.commit.bind(connection);
    const touch = connection.touch.bind(connection);
    connection.commit = (changes) =>
      times.push(changes.map(({ entry }) => entry)) && commit(changes);
    connection.touch = (touches) =>
      times.push(touches.map(({ version, ...rest }) => rest)) && touch(touches);
    return connection;
  }
  return { ...store, open };
}

const lifetime = fc.option(fc.constantFrom(0, 33, 1_000, 86_400_000), { nil: undefined, freq: 2 });
const byRule = fc.record({
  expireAfterWrite: lifetime,
  expireAfterAccess: lifetime,
  expireAfterCreate: lifetime,
  staleIfError: lifetime,
  refreshAfterWrite: lifetime,
  jitter: fc.constantFrom(0, 0.1, 0.37, 1),
  maximumSize: fc.constantFrom(0, 5),
});
// The jitter of a callback's lifetime is drawn at random, and only its result is shared.
const byCallback = fc.record({
  expireAfterWrite: lifetime,
  lifetimes: fc.record({ creation: lifetime, update: lifetime, access: lifetime }),
  maximumSize: fc.constantFrom(0, 5),
});
const steps = fc.array(
  fc.record({
    key: fc.constantFrom('a', 7),
    isWrite: fc.boolean(),
    ttl: lifetime,
    pause: fc.nat(25),
  }),
  { minLength: 12, maxLength: 12 },
);

test('writes and reads give records the deadlines that the release gives them', async () => {
  async function timesOf(createManager, rules, history) {
    const [clock, times] = [new ManualClock(), []];
    const store = noting(newSite().store(), times);
    const cache = createManager().createCache('c', { ...rules, clock, store, scheduler: false });
    for (const { key, isWrite, ttl, pause } of history) {
      clock.advance(pause);
      times.push(await (isWrite ? cache.set(key, 1, { ttl }) : cache.get(key)));
      times.push(await cache.getEntry(key));
    }
    await cache.close();
    return times;
  }
  const property = fc.asyncProperty(
    fc.oneof(byRule, byRule, byCallback),
    steps,
    async (...given) => {
      const expected = await timesOf(released.createCacheManager, ...given);
      expect(await timesOf(createCacheManager, ...given)).toEqual(expected);
    },
  );
  await fc.assert(property, { seed: 1, numRuns: Number(process.env.MODEL_RUNS ?? 30) });
});

test.each([
  [5_000, 5_000],
  [Infinity, 2 ** 39],
])(
  "the release can refresh a record whose loader's ttl of %d overrode expiry",
  async (ttl, kept) => {
    const [clock, site] = [new ManualClock(), newSite()];
    const expiry = { afterCreate: () => 30, afterUpdate: () => 40, afterRead: () => 50 };
    function start(createManager, loader) {
      const cache = createManager().createCache('c', {
        clock,
        expiry,
        loader,
        store: site.store(),
      });
      onTestFinished(() => cache.close());
      return cache;
    }
    await start(createCacheManager, (_key, { setOptions }) => {
      setOptions({ ttl });
      return 'first';
    }).getOrLoad('k');

    const old = start(released.createCacheManager, () => 'second');
    expect(await old.get('k')).toBe('first');
    expect(await old.getEntry('k')).toMatchObject({ expiresAfter: ttl });
    await old.refresh('k');
    const refreshed = await old.getEntry('k');
    expect(refreshed).toMatchObject({ value: 'second', expiresAfter: expect.closeTo(kept) });

    const current = start(createCacheManager, () => 'third');
    await current.refresh('k');
    expect(await current.getEntry('k')).toMatchObject({ value: 'third', expiresAfter: 40 });
  },
);
