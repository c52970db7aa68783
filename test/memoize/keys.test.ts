import { isDeepStrictEqual } from 'node:util';
import { runInNewContext, runInThisContext } from 'node:vm';
import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { createCache } from '../../src/index.js';
import { byContents, memoize } from '../../src/memoize/index.js';

class Account {
  readonly #id: number;
  constructor(id: number) {
    this.#id = id;
  }
  get id() {
    return this.#id;
  }
}

function numberingCalls() {
  let runs = 0;
  return memoize((..._args: unknown[]) => ++runs);
}

function ring(name: string) {
  const node = { name, next: {} };
  node.next = node;
  return node;
}

/** Two parents, the second of which has a child of `parent`. */
function families(parent: 'first' | 'second') {
  const [first, second] = [{ child: {} }, { child: {} }];
  first.child = { parent: first };
  second.child = parent === 'first' ? first.child : { parent: second };
  return [first, second];
}

/** Each differs from all the others, and equals itself made again. */
const argumentLists = () => [
  [],
  ...[undefined, null, 'undefined', 'null', '', 0, -0, false, 'false', Number.NaN].map((x) => [x]),
  ...[1, '1', 1n, '1n', '__proto__', 'constructor', Symbol.for('1'), 'a,b'].map((x) => [x]),
  [undefined, undefined],
  ['a', 'b'],
  ['a","b'],
  [['a', 'b']],
  [['a'], 'b'],
  [1, 2],
  ['1', 2],
  [1, 2, undefined],
  [{}],
  [[]],
  [[undefined]],
  [new Array(1)],
  [new Array(2 ** 32 - 1)],
  [Object.assign([], { extra: 1 })],
  [{ a: undefined }],
  [{ a: null }],
  [{ a: 1 }],
  [{ a: '1' }],
  [{ [Symbol.for('a')]: 1 }],
  [JSON.parse('{"__proto__":1}')],
  [new Map([['a', 1]])],
  [new Set(['a', 1])],
  [new Date(0)],
  [new Date(1)],
  [new Date(0).toISOString()],
  [/a/],
  [/a/i],
  [Object.assign(/a/, { lastIndex: 1 })],
  [Object.assign(new Date(0), { zone: 'CET' })],
  [Object.assign(new Map([['a', 1]]), { name: 'a' })],
  [new Set([['a', 1]])],
  [[[1], [2], [1]]],
  [[[1], [2], [2]]],
  [new URL('file:///a')],
  [new URL('file:///b')],
  [new URLSearchParams('a=1')],
  [Uint8Array.of(1, 2)],
  [Uint8Array.of(0, 1, 3).subarray(1)],
  [Int8Array.of(1, 2)],
  [Uint8Array.of(1, 2).buffer],
  [ring('a')],
  [ring('b')],
  [families('first')],
  [families('second')],
];

test('different argument lists never share a result, and equal ones always do', () => {
  const call = numberingCalls();
  const expected = argumentLists().map((_, at) => at + 1);
  expect(argumentLists().map((args) => call(...args))).toEqual(expected);
  expect(argumentLists().map((args) => call(...args))).toEqual(expected);
});

test('random argument lists share a result exactly when they are equal', () => {
  const values = [0, 1, '1', '', ',', '"', '(', ')', '\u0000', null, undefined];
  const small = fc.anything({
    values: [fc.constantFrom(...values)],
    key: fc.constantFrom('a', 'b'),
    maxDepth: 2,
    maxKeys: 2,
  });
  const list = fc.array(small, { maxLength: 2 });
  const property = fc.property(list, list, (one, other) => {
    const call = numberingCalls();
    expect(call(...structuredClone(one))).toBe(call(...one));
    expect(call(...one) === call(...other)).toBe(isDeepStrictEqual(one, other));
  });
  fc.assert(property, { numRuns: 2_000, seed: 1 });
});

test('the order of fields does not count', () => {
  const call = numberingCalls();
  expect(call({ a: 1, b: { c: 2, d: 3 } })).toBe(call({ b: { d: 3, c: 2 }, a: 1 }));
});

test('an object that has changed is another argument', () => {
  const call = numberingCalls();
  const filter = { page: 1 };
  call(filter);
  filter.page++;
  expect([call(filter), call({ page: 1 })]).toEqual([2, 1]);
});

test.each([
  ['instances', () => new Account(1)],
  ['subclasses of plain data', () => new (class extends Map {})()],
  ['subclasses of Array', () => new (class extends Array {})()],
  ['objects that inherit data', () => Object.create({ page: 1 })],
  ['classes named like built-ins', () => new ({ Map: class {} }).Map()],
  [
    'subclasses of another realm',
    () => runInNewContext('new (class Set extends globalThis.Set {})'),
  ],
  ['functions', () => () => {}],
  ['symbols', () => Symbol('same')],
])('%s compare by identity, however deep', (_kind, make) => {
  const call = numberingCalls();
  const [one, other] = [make(), make()];
  expect([call(one), call(other), call(one)]).toEqual([1, 2, 1]);
  expect([call({ one }), call({ one: other }), call({ one })]).toEqual([3, 4, 3]);
});

test("a string cannot pass for an object's key", () => {
  const call = numberingCalls();
  expect([call({ a: 1 }), call(byContents({ a: 1 }))]).toEqual([1, 2]);
});

test('data nested deeper than the stack is a key like any other', () => {
  const deep = (leaf: number) => JSON.parse(`${'['.repeat(50_000)}${leaf}${']'.repeat(50_000)}`);
  const call = numberingCalls();
  expect([call(deep(1)), call(deep(2)), call(deep(1))]).toEqual([1, 2, 1]);
});

test('an object that is reached twice equals two copies of it', () => {
  const call = numberingCalls();
  const address = { lines: ['Oslo'] };
  const order = { billing: address, shipping: address };
  expect(call(order)).toBe(call(JSON.parse(JSON.stringify(order))));
});

test('the key of shared or interlinked data grows with the data, not with its paths', () => {
  let ladder = {};
  for (let rung = 0; rung < 14; rung++) ladder = { left: ladder, right: ladder };
  const people = Array.from({ length: 7 }, (_, id) => ({ id, friends: [] }));
  for (const person of people) person.friends = [...people];
  expect(byContents(ladder).length).toBeLessThan(1_000);
  expect(byContents(people).length).toBeLessThan(1_000);
});

test('objects and arrays from another realm compare by contents', () => {
  const call = numberingCalls();
  expect(call(runInNewContext('({ pages: [1] })'))).toBe(call({ pages: [1] }));
});

test.each([
  'new Date(1)',
  'new Map([[1, new Set([2])]])',
  '/a/gi',
  'Uint8Array.of(1, 2)',
  'Uint8Array.of(1, 2).buffer',
])('%s has one key in every realm', (source) => {
  expect(byContents(runInNewContext(source))).toBe(byContents(runInThisContext(source)));
});

test('a date has one key with fake timers and without', () => {
  const real = new Date(5);
  const key = byContents(real);
  vi.useFakeTimers();
  const fake = new Date(5);
  const whileFaked = [byContents(real), byContents(fake)];
  vi.useRealTimers();
  expect([...whileFaked, byContents(fake)]).toEqual([key, key, key]);
});

test("data over an empty prototype, such as Fastify's query, compares by contents", () => {
  const query = Object.assign(Object.create(Object.create(null)), { page: '1' });
  expect(byContents(query)).toBe(byContents({ page: '1' }));
});

test('byContents serves any cache as its keyOf', () => {
  const cache = createCache({ keyOf: byContents }).set({ city: 'Oslo' }, 3);
  expect([cache.get({ city: 'Oslo' }), cache.get({ city: 'Bern' })]).toEqual([3, undefined]);
});

test('flat objects and short texts are spelt as the general case spells them', () => {
  const text = fc.oneof(
    fc.string({ unit: 'binary' }),
    fc.constantFrom('"', '\\', '\ud800', '\x7f'),
  );
  const primitive = fc.oneof(
    text,
    fc.double(),
    fc.bigInt(),
    fc.constantFrom(null, undefined, true),
  );
  const property = fc.property(
    fc.dictionary(text, primitive, { noNullPrototype: true }),
    text,
    (flat, word) => {
      // Without a prototype, the same fields take the general path.
      const bare = Object.create(null, Object.getOwnPropertyDescriptors(flat));
      expect(byContents(flat)).toBe(byContents(bare));
      expect(byContents([word])).toBe(`\0Array(${JSON.stringify(word)},)`);
    },
  );
  fc.assert(property, { seed: 1, numRuns: 500 });
});
