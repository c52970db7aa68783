import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { describe, expect, test } from 'vitest';
import { createCache } from '../../src/index.js';
import { shrinkUnderPressure } from '../../src/node/index.js';
import { LoweredBound } from '../../src/node/lowered-bound.js';
import { range } from '../support/fixture.js';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const HEAP = '--max-old-space-size=96';

/** Through a shell, so that a process that runs out of memory leaves no core dump. */
function node(args, env = {}) {
  const options = { cwd: ROOT, encoding: 'utf8', env: { ...process.env, ...env } };
  return spawnSync('sh', ['-c', 'ulimit -c 0; exec "$@"', '-', process.execPath, ...args], options);
}

const run = (source) =>
  node([
    HEAP,
    '--expose-gc',
    '--input-type=module',
    '--eval',
    `import { setTimeout as sleep } from 'node:timers/promises';
     import { createCache } from 'cortado';
     import { createCacheManager } from 'cortado/manager';
     import { shrinkUnderPressure } from 'cortado/node';
     const collect = async () => { gc(); await sleep(20); };
     const hog = () => Array.from({ length: 68 }, () => new Array(2 ** 17).fill(0));
     ${source}`,
  ]);

describe('a process that caches several times its heap', () => {
  const EXAMPLE = 'examples/heap-pressure.js';

  test('dies without the guard', () => {
    expect(node([HEAP, EXAMPLE, '--unguarded']).stderr).toContain('heap out of memory');
  });

  test.each([
    ['a flag', [HEAP], {}],
    ['NODE_OPTIONS', [], { NODE_OPTIONS: HEAP }],
  ])('survives with it, given its limit by %s', (_name, flags, env) => {
    const { stdout, status } = node([...flags, EXAMPLE], env);
    expect([stdout, status]).toEqual([expect.stringMatching(/^Survived/), 0]);
  });
});

test.each([88_000, 300_000])('it survives values of %i bytes, however they fill pages', (bytes) => {
  const { stdout, stderr } = run(`
    const cache = createCache();
    shrinkUnderPressure(cache);
    for (let key = 0; key < 4e8 / ${bytes}; key++) {
      cache.set(key, Buffer.alloc(${bytes}, 'x').toString());
      await new Promise(setImmediate);
    }
    console.log(cache.size * ${bytes} > 5e6);`);
  expect(stdout + stderr).toBe('true\n');
});

test('bounds go down under pressure from elsewhere, and come back after it', () => {
  const { stdout, stderr } = run(`
    const caches = [createCache({ maximumSize: 1000 }), createCache(), createCacheManager().createCache('c', { maximumSize: 500 })];
    for (const cache of caches) for (let key = 0; key < 400; key++) await cache.set(key, key);
    const bounds = () => caches.map((cache) => cache.policy.eviction.maximum).join();
    shrinkUnderPressure(caches, { restoreInterval: 10 });
    await collect();
    console.log(bounds());
    globalThis.ballast = hog();
    while (caches[0].size > 200) await collect();
    // The caches are not to blame, so one halving is all.
    for (let round = 0; round < 5; round++) await collect();
    console.log(bounds());
    globalThis.ballast = undefined;
    while (caches[0].policy.eviction.maximum < 1000) await collect();
    console.log(bounds());`);
  expect(stdout + stderr).toBe('1000,Infinity,500\n200,200,200\n1000,Infinity,500\n');
});

test('stopping restores the bounds for good, and a guard holds neither process nor cache', () => {
  const { stdout, stderr } = run(`
    const fill = (cache) => cache.setAll(Array.from({ length: 400 }, (_, key) => [key, key]));
    const cache = fill(createCache({ maximumSize: 1000 }));
    const dropped = new WeakRef(fill(createCache()));
    const stop = shrinkUnderPressure(cache);
    shrinkUnderPressure([dropped.deref(), globalThis.other = fill(createCache())]);
    globalThis.ballast = hog();
    while (cache.size > 200) await collect();
    stop();
    await collect();
    console.log(cache.policy.eviction.maximum, dropped.deref());`);
  expect(stdout + stderr).toBe('1000 undefined\n');
});

test('halvings are undone one by one, unless the application has set a bound since', () => {
  const { eviction } = createCache({ maximumSize: 100 }).setAll(
    range(40).map((key) => [key, key]),
  ).policy;
  const steps = new LoweredBound();
  const after = (how) => {
    steps[how](eviction);
    return eviction.maximum;
  };
  expect(['lower', 'lower', 'raise', 'raise', 'raise', 'lower'].map(after)).toEqual([
    20, 10, 20, 100, 100, 5,
  ]);
  eviction.maximum = 70;
  expect(['lower', 'lower', 'lower', 'restore'].map(after)).toEqual([2, 1, 1, 70]);
});

test.each([
  [new Map(), {}, /Each cache must be a cache from createCache/],
  [[], { shrinkAbove: 80 }, /shrinkAbove must be a share between 0 and 1, but got 80/],
  [[], { restoreBelow: 0.9 }, /restoreBelow must be a share between 0 and shrinkAbove \(0.7\)/],
  [[], { restoreInterval: 0 }, /restoreInterval must be above 0/],
  [[], { shrinkAbov: 0.5 }, /Did you mean shrinkAbove/],
])('refuses %o with %o', (caches, options, message) => {
  expect(() => shrinkUnderPressure(caches, options)).toThrow(message);
});
