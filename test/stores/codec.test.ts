import fc from 'fast-check';
import { expect, test } from 'vitest';
import { defaultCodec } from '../../src/stores/codec.js';

const copy = <T>(value: T) => defaultCodec.decode(Buffer.from(defaultCodec.encode(value))) as T;

class Order {}
class Basket extends Map {}
class Items extends Array {}

test.each<[string, unknown]>([
  ['falsy values', [0, '', false, null]],
  ['numbers that JSON lacks', [-0, NaN, Infinity, -(2n ** 70n)]],
  ['undefined', { field: undefined, list: [undefined] }],
  ['holes', Object.assign([1], { 3: 2 })],
  ['dates', [new Date(0), new Date(NaN)]],
  ['collections', new Map([[{ key: 1 }, new Set([new Date(1)])]])],
  ['patterns and addresses', [/a"b/giu, new URL('https://example.com/?q=1')]],
  ['buffers', [Buffer.from('tea'), Buffer.alloc(0)]],
  ['typed arrays', [Uint8Array.of(1), Float64Array.of(0.5), BigInt64Array.of(-1n)]],
  ['raw memory', [new ArrayBuffer(2), new DataView(new ArrayBuffer(3))]],
  ['half a surrogate pair', ['\ud800', new Set(['\udc00😀']), { '\ud800': 1n }]],
  ['no prototype', Object.assign(Object.create(null), { a: 1 })],
  ['a key named toJSON', { toJSON: 'text' }],
  ['data that looks like an encoding', [['Buffer', 1], ['Date', '2001'], 1n]],
])('keeps %s', (_, value) => {
  expect(copy(value)).toStrictEqual(value);
  expect(Object.getPrototypeOf(copy(value))).toBe(Object.getPrototypeOf(value));
});

test('keeps cycles and shared references', () => {
  const shared = { name: 'tea' };
  const [first, second] = copy([shared, shared]);
  expect(first).toBe(second);
  const loop: Record<string, unknown> = {};
  loop.self = loop;
  const looped = copy(loop);
  expect(looped.self).toBe(looped);
});

test('keeps only the bytes that a view shows', () => {
  const view = copy(Uint16Array.of(1, 2, 3, 4).subarray(1, 3));
  expect([[...view], view.buffer.byteLength]).toEqual([[2, 3], 4]);
});

test('takes __proto__ for a key like any other', () => {
  const value = copy(JSON.parse('{"__proto__":{"admin":true}}'));
  expect([Object.keys(value), value.admin]).toEqual([['__proto__'], undefined]);
});

test.each<[unknown, string]>([
  [() => {}, 'value is a function'],
  [{ user: { greet() {} } }, 'value.user.greet is a function'],
  [[Symbol('s')], 'value[0] is a symbol'],
  [{ order: new Order() }, 'value.order is an instance of Order'],
  [new Basket(), 'value is an instance of Basket'],
  [new Items(), 'value is an instance of Items'],
  [new Error('no'), 'value is an instance of Error'],
  [new WeakMap(), 'value is an instance of WeakMap'],
  [Promise.resolve(), 'value is an instance of Promise'],
  [{ [Symbol('s')]: 1 }, 'a symbol key'],
])('refuses what would not come back the same (%#)', (value, message) => {
  expect(() => defaultCodec.encode(value)).toThrow(message);
});

test('gives back anything made of those parts', () => {
  const anything = fc.anything({
    key: fc.string({ unit: 'binary' }).filter((key) => key !== '__proto__'),
    withBigInt: true,
    withDate: true,
    withMap: true,
    withSet: true,
    withSparseArray: true,
    withTypedArray: true,
  });
  const survives = fc.property(anything, (value) => void expect(copy(value)).toStrictEqual(value));
  fc.assert(survives, { seed: 1, numRuns: 500 });
});
