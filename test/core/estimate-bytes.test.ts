import { runInNewContext } from 'node:vm';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { createCache, estimateBytes } from '../../src/index.js';
import { fail, range } from '../support/fixture.js';

const SIZE = 100_000;
const text = 'x'.repeat(SIZE);

test.each([
  ['a string', text],
  ['two-byte text', '語'.repeat(SIZE / 2)],
  ['a Buffer', Buffer.alloc(SIZE)],
  ['a typed array', new Float64Array(SIZE / 8)],
  ['an ArrayBuffer', new ArrayBuffer(SIZE)],
  ['a SharedArrayBuffer', new SharedArrayBuffer(SIZE)],
  ['a Blob', new Blob([text])],
  ['an array', range(SIZE / 8)],
  ['nested collections', { list: [new Map([[1, new Set([text])]])] }],
  ['a symbol property', { [Symbol()]: text }],
  ['a Map of another realm', runInNewContext('new Map([[1, text]])', { text })],
  ['an ArrayBuffer of another realm', runInNewContext(`new ArrayBuffer(${SIZE})`)],
  ['one object met many times', Array(10).fill({ text })],
])('%s weighs about what it holds, as a key or a value', (_name, item) => {
  for (const bytes of [estimateBytes('key', item), estimateBytes(item, 'value')]) {
    expect(bytes).toBeGreaterThan(SIZE);
    expect(bytes).toBeLessThan(SIZE * 1.02);
  }
});

test('cycles, great depth and getters do no harm', () => {
  const root: { next?: unknown } = Object.defineProperty({}, 'trap', { get: fail });
  root.next = range(SIZE).reduce<object>((next) => ({ next }), root);
  expect(estimateBytes(1, root)).toBeGreaterThan(16 * SIZE);
});

test('any value has a weight that a cache accepts and that does not pin it', () => {
  const cache = createCache({ maximumWeight: Infinity, weigher: estimateBytes });
  const anything = fc.anything({
    withBigInt: true,
    withBoxedValues: true,
    withDate: true,
    withMap: true,
    withSet: true,
    withNullPrototype: true,
    withSparseArray: true,
    withTypedArray: true,
  });
  const property = fc.property(anything, (value) => {
    expect(cache.set(1, value ?? null).getEntry(1)?.weight).toBeGreaterThan(0);
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test.each([
  ['a big integer', 1n << BigInt(8 * SIZE)],
  ['an array of fractions', range(SIZE / 24 + 1).map((at) => at + 0.5)],
  ['a set of integers', new Set(range(SIZE / 32))],
  ['an object with many fields', { ...range(SIZE / 8) }],
])('%s weighs about what its parts take', (_name, item) => {
  expect(estimateBytes(1, item)).toBeGreaterThan(SIZE);
  expect(estimateBytes(1, item)).toBeLessThan(SIZE * 1.02);
});

test('a function is not followed', () => {
  expect(
    estimateBytes(
      1,
      Object.assign(() => {}, { text }),
    ),
  ).toBeLessThan(1000);
});
