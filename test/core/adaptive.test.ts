import { describe, expect, test } from 'vitest';
import { fixture, range } from '../support/fixture.js';
import { loop, recencyBiased, replayer, zipf } from '../support/workloads.js';

const SIZE = 500;

describe.each(['set', 'loader'] as const)('filled by %s, the adaptive policy', (how) => {
  const adaptive = () => replayer(how, { maximumSize: SIZE });
  const lru = () => replayer('set', { maximumSize: SIZE, evictionPolicy: 'lru' });

  test('beats LRU on skewed traffic', async () => {
    const requests = zipf(40_000, 50_000, 1);
    expect(await adaptive()(requests)).toBeGreaterThan((await lru()(requests)) + 0.04);
  });

  test.each([2, 20])('keeps a hot set through a scan of %i times its size', async (times) => {
    const replay = adaptive();
    await replay(loop(SIZE / 2, 10));
    await replay(range(times * SIZE, 1e6));
    expect(await replay(range(SIZE / 2))).toBeGreaterThan(0.9);
  });

  test.each([1.002, 1.02, 1.1, 1.5, 3])('hits on a loop of %d times its size', async (times) => {
    const replay = adaptive();
    const keys = Math.round(SIZE * times);
    await replay(loop(keys, 20));
    expect(await replay(loop(keys, 20))).toBeGreaterThan(0.8 / times);
  });

  test('gives up old favourites when the traffic moves on', async () => {
    const replay = adaptive();
    const first = zipf(30_000, 5_000, 2);
    await replay(first);
    const settled = await replay(first);
    const second = zipf(20_000, 5_000, 3).map((key) => key + 1e6);
    await replay(second.slice(0, 10_000));
    expect(await replay(second.slice(10_000))).toBeGreaterThan(settled - 0.05);
  });

  test('takes in a new working set within a few passes', async () => {
    const replay = adaptive();
    await replay(loop(SIZE, 20));
    await replay(loop(SIZE * 0.8, 5, 1e6));
    expect(await replay(loop(SIZE * 0.8, 1, 1e6))).toBeGreaterThan(0.9);
  });

  test.each([50, 200])('comes near LRU when keys recur within about %i', async (reach) => {
    const requests = recencyBiased(80_000, reach, 4);
    const [replay, rival] = [adaptive(), lru()];
    const [learning, settled] = [requests.slice(0, 40_000), requests.slice(40_000)];
    expect(await replay(learning)).toBeGreaterThan((await rival(learning)) - 0.05);
    expect(await replay(settled)).toBeGreaterThan((await rival(settled)) - 0.02);
  });

  test('turns from recency to a loop and back', async () => {
    const replay = adaptive();
    const recent = recencyBiased(30_000, 200, 5);
    await replay(recent);
    await replay(loop(SIZE * 1.5, 40, 1e6));
    expect(await replay(loop(SIZE * 1.5, 10, 1e6))).toBeGreaterThan(0.45);
    await replay(recent.map((key) => key + 2e6));
    const again = recent.map((key) => key + 3e6);
    expect(await replay(again)).toBeGreaterThan((await lru()(again)) - 0.02);
  });

  const filler = 'x'.repeat(300);
  const digits = (id: number) => id.toString(36).padStart(3, '0');
  const shapes: [string, (id: number) => unknown][] = [
    ['a long common prefix', (id) => filler + id],
    ['a long common suffix', (id) => id + filler],
    ...[9, 37, 101, 150, 222, 283].map((at): [string, (id: number) => string] => [
      `a difference only at character ${at} of 303`,
      (id) => filler.slice(0, at) + digits(id) + filler.slice(at),
    ]),
    ['scattered differences', (id) => ['', ...digits(id), ''].join(filler.slice(0, 71))],
    ['differences in high bytes', (id) => String.fromCharCode((id & 255) << 8, id & 0xff00)],
    ['objects', (id) => ({ id })],
    ['multiples of 65,536', (id) => id * 2 ** 16],
    ['multiples of 2³²', (id) => id * 2 ** 32],
    ['fractions', (id) => id / 4096],
    ['big integers', (id) => BigInt(id) << 70n],
    ['symbols', (id) => Symbol(id)],
  ];

  test.each(shapes)('does as well on keys with %s as on integers', async (_name, shape) => {
    const requests = [...zipf(8_000, 4_000, 6), ...loop(SIZE * 1.5, 12, 4_000)];
    const keys = range(5_000).map(shape);
    const shaped = await adaptive()(requests.map((id) => keys[id]));
    expect(shaped).toBeGreaterThan((await adaptive()(requests)) - 0.025);
  });

  test.each([
    ['high', (hash: number) => hash >>> 24],
    ['low', (hash: number) => hash & 255],
  ])('still admits after a flood of keys whose hashes share their %s bits', async (_name, part) => {
    const { hashOf } = fixture({ onRemoval: undefined });
    const crafted = [];
    for (let key = 1e6; crafted.length < 2 * SIZE; key++) {
      if (part(hashOf(key)) === 0) crafted.push(key);
    }
    const replay = adaptive();
    for (const _ of range(10)) await replay(crafted.flatMap((key) => [key, key]));
    await replay(loop(SIZE * 0.8, 6));
    expect(await replay(loop(SIZE * 0.8, 1))).toBeGreaterThan(0.9);
  });
});

test('the adaptive policy beats LRU on weighted entries too', async () => {
  const options = {
    maximumWeight: 25_000,
    weigher: (key: unknown) => 1 + ((Number(key) * 37) % 100),
  };
  const requests = zipf(40_000, 50_000, 7);
  const lru = await replayer('set', { ...options, evictionPolicy: 'lru' })(requests);
  expect(await replayer('set', options)(requests)).toBeGreaterThan(lru + 0.04);
});

test.each([
  ['by number', { maximumSize: 4 }],
  ['by weight', { maximumWeight: 400, weigher: (key: unknown) => 1 + ((Number(key) * 37) % 100) }],
])('it beats LRU %s where one entry is several ticks of its clock', async (_name, options) => {
  const requests = zipf(20_000, 1_000, 7);
  const lru = await replayer('set', { ...options, evictionPolicy: 'lru' })(requests);
  expect(await replayer('set', options)(requests)).toBeGreaterThan(lru + 0.04);
});

test('long keys that differ only in their start are told apart, though twins are far apart', async () => {
  const [size, perTenant] = [4_000, 2_000];
  const requests = loop(3 * perTenant, 15);
  const url = (id: number) =>
    `https://tenant${Math.floor(id / perTenant)}.example/catalogue/items/${id % perTenant}`;
  const plain = await replayer('set', { maximumSize: size })(requests);
  const long = await replayer('set', { maximumSize: size })(requests.map(url));
  expect(long).toBeGreaterThan(plain - 0.025);
});

test('hottest puts the keys in use first', () => {
  const { cache } = fixture({ maximumSize: 100 });
  for (const key of [...range(100), ...loop(3, 5, 40)]) cache.getOrInsert(key, key);
  expect(
    cache.policy.eviction
      .hottest(3)
      .map((entry) => entry.key)
      .sort(),
  ).toEqual([40, 41, 42]);
});

test('a randomSeed makes eviction repeatable', () => {
  const survivors = () => {
    const { cache } = fixture({ maximumSize: 50, randomSeed: 9 });
    for (const key of zipf(5_000, 2_000, 8)) cache.getOrInsert(`key:${key}`, key);
    return [...cache.keys()];
  };
  expect(survivors()).toEqual(survivors());
});
