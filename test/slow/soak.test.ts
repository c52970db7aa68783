import { expect, test } from 'vitest';
import { ManualClock } from '../../src/testing.js';
import { FAILURE, range, settle } from '../support/fixture.js';
import { bytesInUse } from '../support/host.js';
import { inspect } from '../support/internals.js';
import { seeded } from '../support/workloads.js';

const OPERATIONS = 100_000_000;
const CHECKPOINTS = 20;
const OPERATIONS_PER_TURN = 500;
const MEGABYTE = 2 ** 20;

test('100 million mixed operations leave the heap level and the caches intact', async () => {
  const random = seeded(1);
  const clock = new ManualClock();
  const seen = { refresh: 0, load: 0, listener: 0, rejected: 0, wrongValues: 0, unsettled: 0 };

  /** Most loads succeed at once. The rest throw, reject, find nothing, take a while or hang. */
  function answer(value) {
    const fate = random();
    if (fate < 0.05) throw FAILURE;
    if (fate < 0.1) return Promise.reject(FAILURE);
    if (fate < 0.12) return new Promise(() => {});
    if (fate < 0.3) return new Promise((resolve) => clock.setTimer(() => resolve(value), 30));
    return value;
  }
  const loader = (key) => answer(random() < 0.05 ? undefined : { key });
  const bulkLoader = (keys) => answer(new Map(keys.map((key) => [key, { key }])));
  function onRemoval() {
    const fate = random();
    if (fate < 0.002) throw FAILURE;
    return fate < 0.004 ? Promise.reject(FAILURE) : undefined;
  }
  const common = {
    clock,
    randomSeed: 1,
    loadTimeout: 100,
    recordStats: true,
    onError: (_error, { source }) => seen[source]++,
  };
  const subjects = [
    { maximumSize: 20_000, loader, sizingAdvice: true },
    {
      maximumSize: 20_000,
      loader,
      onRemoval,
      expireAfterWrite: '20s',
      refreshAfterWrite: '10s',
      staleIfError: '5s',
    },
    {
      maximumWeight: 50_000,
      weigher: () => 1 + Math.floor(random() * 5),
      bulkLoader,
      onRemoval,
      maxConcurrentLoads: 64,
      expireAfterAccess: '10s',
      jitter: 0.2,
      evictionPolicy: 'lfu',
    },
  ].map((options) => inspect({ ...common, ...options }));

  const check = (key, value) => {
    if (value !== undefined && value.key !== key) seen.wrongValues++;
  };
  function follow(promise, key?) {
    seen.unsettled++;
    promise
      .then(
        (value) => key === undefined || check(key, value),
        () => seen.rejected++,
      )
      .then(() => seen.unsettled--);
  }
  function operate(cache, key, drift) {
    const kind = random();
    if (kind < 0.6) check(key, cache.get(key));
    else if (kind < 0.76) cache.set(key, { key });
    else if (kind < 0.82) cache.set(key, { key }, { ttl: random() * 30_000 });
    else if (kind < 0.9) follow(cache.getOrLoad(key), key);
    else if (kind < 0.94) cache.delete(key);
    else if (kind < 0.97)
      check(
        key,
        cache.compute(key, (old) => old ?? { key }),
      );
    else if (kind < 0.99) check(key, cache.get(key, { maxAge: 1_000 }));
    else if (kind < 0.995) follow(cache.getOrLoadAll([key, drift]));
    else if (kind < 0.999) follow(cache.refresh(key), key);
    else {
      const controller = new AbortController();
      follow(cache.getOrLoad(key, { signal: controller.signal, maxAge: 0 }), key);
      controller.abort(FAILURE);
    }
  }

  const heaps = [];
  const turns = OPERATIONS / OPERATIONS_PER_TURN;
  for (let turn = 1; turn <= turns; turn++) {
    // The keys and the tags drift, so that whatever remembered them all would grow without end.
    const drift = turn * 5;
    for (let done = 0; done < OPERATIONS_PER_TURN; done++) {
      const id = drift + Math.floor(200_000 ** random());
      operate(
        subjects[done % 3].cache,
        id % 3 === 0 ? id : id % 3 === 1 ? `key:${id}` : id + 0.5,
        drift,
      );
    }
    // The first cache has no tags, and so keeps to the short cut for writes.
    const { cache } = subjects[1 + (turn % 2)];
    cache.set(drift, { key: drift }, { tags: [`turn:${turn}`] }).deleteByTag(`turn:${turn - 20}`);
    clock.advance(10);
    await settle();
    if (turn % (turns / CHECKPOINTS) !== 0) continue;
    for (const subject of subjects) subject.checkIntegrity();
    heaps.push(await bytesInUse());
  }

  for (const _ of range(100)) {
    clock.advance(100);
    await settle();
  }
  for (const subject of subjects) subject.checkIdle();
  console.log(seen, heaps.map((bytes) => (bytes / MEGABYTE).toFixed(1)).join(' '));
  expect(seen).toMatchObject({ wrongValues: 0, unsettled: 0 });
  expect(Math.min(seen.refresh, seen.load, seen.listener, seen.rejected)).toBeGreaterThan(100);
  // A leak of one byte in every forty operations would be over this.
  expect(Math.max(...heaps.slice(2)) - heaps[1]).toBeLessThan(2 * MEGABYTE);
}, 1_800_000);
