// The build shortens the core's internal names. The other suites run the source, so these check
// the rules on small programs, and that the built package does just what the source does.
import { mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { build } from 'rolldown';
import { describe, expect, onTestFinished, test } from 'vitest';
import { shortNames } from '../../scripts/short-names/index.js';
import * as source from '../../src/index.js';
import * as sourceManager from '../../src/manager/index.js';
import { Random } from '../../src/support/random.js';
import { ManualClock } from '../../src/testing.js';
import { settle } from '../support/fixture.js';
import { outputOf, root } from './install.js';

test('only names that nobody outside can see are shortened, and the program still works', async () => {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'cortado-names-')));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const files = {
    'public.d.ts': 'export interface Shown { promised(): number }',
    'core.ts': `
      interface Part { measure(): number; optional?(): number }
      export class Whole {
        private hidden = 1;
        inner = 2;
        quoted = 3;
        probed = 4;
        untyped = 5;
        size = 6;
        promised() { let hidden; ({ hidden } = this); return hidden; }
        overridden() { return 7; }
        toJSON() { return 'json'; }
      }
      class Plain { measure() { return 8; } }
      class Rich { measure() { return 9; } optional() { return 10; } }
      export function run(whole: Whole) {
        const { inner } = whole;
        const parts: Part[] = [new Plain(), new Rich()];
        const piece = { spread: 11 };
        const merged: { spread: number; added: number } = { ...piece, added: 12 };
        const listed = { enumerated: 13 };
        const descriptor = { value: 14 };
        return [
          inner, whole.promised(), whole['quoted'], whole.quoted, 'probed' in whole, whole.probed,
          (whole as any).untyped, whole.untyped, whole.size, new Set([1]).size, whole.overridden(),
          parts.map((part) => [part.measure(), part.optional?.()]), merged.spread, merged.added,
          Object.keys(listed), listed.enumerated, descriptor.value,
          Object.getOwnPropertyDescriptor(Object.defineProperty({}, 'x', descriptor), 'x')?.value,
        ];
      }`,
    'upper.ts': `
      import { run, Whole } from './core.js';
      class Special extends Whole { overridden() { return 15; } }
      const stored = { inner: 16, unrelated: 17 };
      console.log(JSON.stringify([run(new Special()), new Whole().inner, new Whole(), stored]));`,
  };
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
  const input = join(folder, 'upper.ts');
  const run = async (plugins) => {
    const file = join(folder, 'out.mjs');
    const { output } = await build({ input, plugins, output: { file } });
    return { code: output[0].code, printed: await outputOf(process.execPath, [file], {}) };
  };

  const plain = await run([]);
  const renamed = await run([
    shortNames([input, join(folder, 'public.d.ts')], (path) => path.endsWith('core.ts')),
  ]);
  expect(renamed.printed).toBe(plain.printed);
  expect(renamed.code).not.toMatch(/\.(hidden|inner|size = |measure|optional|spread|added)\b/);
  expect(renamed.code).toContain('.promised(');
});

const require = createRequire(import.meta.url);
const BUILDS = {
  import: (entry) => import(join(root, 'dist/esm', entry)),
  require: (entry) => require(join(root, 'dist/cjs', entry)),
};

const idOf = (key) => (typeof key === 'object' ? key.id : key);
const SETUPS = [
  { maximumSize: 20, sizingAdvice: true },
  { maximumSize: 20, evictionPolicy: 'lfu', expireAfterAccess: 90, expireAfterCreate: 400 },
  { maximumSize: 20, evictionPolicy: 'lru', expireAfterWrite: 60, staleIfError: 500, jitter: 0.2 },
  { maximumWeight: 60, weigher: (_key, value) => value % 7, evictionPolicy: 'size-aware' },
  { refreshAfterWrite: 20, loadTimeout: 30, maxConcurrentLoads: 2, keyOf: idOf },
  { expiry: { afterCreate: (_key, value) => value % 200, afterRead: () => 50 } },
];

/** Everything that a seeded history of calls lets a user see. */
async function historyOf(create, setup) {
  const random = new Random(1);
  const below = (limit) => Math.floor(random.fraction() * limit);
  const clock = new ManualClock();
  const seen: unknown[] = [];
  const load = async () => {
    await new Promise((resolve) => clock.setTimer(resolve, below(40)));
    if (below(5) === 0) throw new Error('down');
    return below(1000);
  };
  const cache = create({
    ...setup,
    clock,
    randomSeed: 1,
    recordStats: true,
    loader: load,
    bulkLoader: async (keys) => new Map(keys.map((key) => [key, below(1000)])),
    onRemoval: (...removal) => void seen.push(removal),
    onError: (error, context) => void seen.push(String(error), context),
  });
  const keys = Array.from({ length: 12 }, (_, at) => [at, `k${at}`, at + 0.5, BigInt(at)]).flat();
  const key = () => (setup.keyOf ? { id: below(30) } : keys[below(below(keys.length) + 1)]);
  const options = () => ({ ttl: below(2) ? below(300) : undefined, tags: [`t${below(9)}`] });
  const calls = [
    () => cache.get(key()),
    () => cache.get(key(), { maxAge: below(50) }),
    () => void cache.set(key(), below(1000)),
    () => void cache.setAll([[key(), below(1000)]], options()),
    () => cache.getOrLoad(key(), options()),
    () => cache.getOrLoad(key(), load),
    () => cache.getOrLoadAll([key(), key()]),
    () => cache.refresh(key()),
    () => cache.replace(key(), below(1000)),
    () => (below(3) ? cache.delete(key()) : cache.deleteByTag(`t${below(9)}`)),
    () => [cache.policy.eviction.hottest(3), cache.policy.expiration.oldest(3)],
    () => clock.advance(below(25)),
  ];
  for (let step = 0; step < 800; step++) {
    Promise.resolve(calls[below(calls.length)]()).then(
      (result) => seen.push(result),
      (error) => seen.push(String(error)),
    );
    await settle();
  }
  seen.push({ ...cache.stats() }, setup.sizingAdvice && cache.sizingAdvice());
  await cache.close();
  await settle();
  return seen;
}

describe.each(Object.entries(BUILDS))(
  'the build for %s does what the source does',
  (_name, load) => {
    test.each(SETUPS)('in a cache with %o', async (setup) => {
      const { createCache } = await load('index.js');
      const expected = await historyOf(source.createCache, setup);
      expect(await historyOf(createCache, setup)).toEqual(expected);
    });

    test.each(SETUPS)('in a named cache with %o', async (setup) => {
      const named = (entry) => (options) => entry.createCacheManager().createCache('a', options);
      const expected = await historyOf(named(sourceManager), setup);
      expect(await historyOf(named(await load('manager/index.js')), setup)).toEqual(expected);
    });
  },
);

test('both builds, and no other release, reach an engine by the same symbol', async () => {
  const keysOf = ({ createCache }) =>
    Object.getOwnPropertySymbols(Object.getPrototypeOf(createCache()))
      .map((symbol) => symbol.description)
      .filter((name) => name?.startsWith('cortado.engine'));
  const keys = keysOf(await BUILDS.import('index.js'));
  expect(keys).toEqual([expect.stringMatching(/^cortado\.engine\.\w{6}$/)]);
  expect(keysOf(BUILDS.require('index.js'))).toEqual(keys);
});
