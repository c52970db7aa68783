import { describe, expect, test } from 'vitest';
import { NAMED_TYPES } from '../../src/manager/definitions/named-types.js';
import { readConfig, readDefinition } from '../../src/manager/definitions/read-config.js';
import { failureOf } from './helpers.js';

const noop = () => {};

test('caches are merged over default, and the input is left alone', () => {
  const input = {
    default: { maximumSize: 5, listeners: ['a'], lifetimes: { creation: '1m', access: 5 } },
    kept: { maximumSize: undefined },
    changed: { maximumSize: null, listeners: ['b'], lifetimes: { access: null, update: 7 } },
  };
  const before = structuredClone(input);
  expect(readConfig(input)).toEqual({
    caches: {
      kept: input.default,
      changed: { listeners: ['b'], lifetimes: { creation: '1m', update: 7 } },
    },
    defaults: input.default,
    merged: true,
  });
  expect(input).toEqual(before);
});

test('functions, objects and registry names pass through untouched', () => {
  const options = {
    readThrough: true,
    loader: async (id: string) => id,
    expiry: 'shop.Expiry',
    clock: 'coarse',
    writer: { write: noop, delete: noop },
    store: { open: noop },
    storeByValue: structuredClone,
    keyType: 'string',
    valueType: { '~standard': {} },
    listeners: ['audit', { onCreated: noop, filter: 'big' }, { listener: { onRemoved: noop } }],
  };
  expect(readConfig({ c: options }).caches.c).toStrictEqual(options);
});

test('default need not be a whole cache, but each cache must', () => {
  const { defaults } = readConfig({ default: { readThrough: true } });
  expect(readDefinition('c', { loader: 'L' }, defaults)).toEqual({
    readThrough: true,
    loader: 'L',
  });
  expect(() => readDefinition('c', {}, defaults)).toThrow('Cache "c": readThrough needs loader');
});

test('__proto__ is only a name', () => {
  const { caches } = readConfig(JSON.parse('{ "__proto__": { "maximumSize": 1 } }'));
  expect(Object.entries(caches)).toEqual([['__proto__', { maximumSize: 1 }]]);
  expect(caches.toString).toBeUndefined();
  expect(() => readConfig(JSON.parse('{ "c": { "__proto__": {} } }'))).toThrow('no option');
});

test.each([
  ['app.conf', TypeError, 'await loadConfig'],
  [Promise.resolve({}), TypeError, 'await loadConfig'],
  [null, TypeError, 'config must be an object'],
  [new Map(), TypeError, 'Object.fromEntries'],
  [{ caffeine: { jcache: {} } }, TypeError, 'parseConfig'],
  [{ caches: {}, default: {} }, TypeError, 'Did you mean defaults?'],
  [{ cortado: { caches: [] } }, TypeError, 'must be an object'],
  [{ c: 5 }, TypeError, 'Cache "c": Its options must be an object'],
  [{ c: { maximumSise: 5 } }, TypeError, 'Did you mean maximumSize?'],
  [{ default: { maximumSize: -1 } }, RangeError, 'Cache "default": maximumSize must be'],
  [{ c: { maximumSize: '5' } }, TypeError, 'maximumSize must be'],
  [{ c: { weigher: 'bytes' } }, TypeError, 'weigher needs maximumWeight'],
  [{ c: { loader: '' } }, RangeError, 'a registry name'],
  [{ c: { loader: {} } }, TypeError, 'loader must be a function'],
  [{ c: { writer: { write: noop } } }, TypeError, 'writer.delete must be a function'],
  [{ c: { storeByValue: 1 } }, TypeError, 'storeByValue must be'],
  [{ c: { keyType: {} } }, TypeError, 'Standard Schema'],
  [{ c: { lifetimes: { access: 'soon' } } }, RangeError, 'lifetimes.access must be'],
  [{ c: { lifetimes: { create: 1 } } }, TypeError, 'creation'],
  [{ c: { listeners: 'a' } }, TypeError, 'an array'],
  [{ c: { listeners: [{}] } }, TypeError, 'listeners[0] has no handler'],
  [{ c: { listeners: [{ onCreate: noop }] } }, TypeError, 'Did you mean onCreated?'],
  [
    { c: { listeners: [{ listener: 'a', synchronous: 1 }] } },
    TypeError,
    'listeners[0].synchronous',
  ],
])('refuses %j', (input, kind, cause) => {
  const error = failureOf(() => readConfig(input as never));
  expect(error).toBeInstanceOf(kind);
  expect(error.message).toContain(cause);
});

describe('named types', () => {
  test.each([
    ['string', ['a'], [1]],
    ['object', [{}, []], [null, noop]],
    ['java.lang.Object', [null, 1, {}], []],
    ['java.lang.Character', ['a'], ['', 'ab']],
    ['java.lang.Byte', [-128, 127], [128, -129]],
    ['java.lang.Integer', [2 ** 31 - 1, 1n], [2 ** 31, 1.5, '1', NaN]],
    ['java.lang.Long', [2 ** 53, 2n ** 63n - 1n], [2n ** 63n, Infinity]],
    ['java.util.UUID', ['123e4567-e89b-12d3-a456-426614174000'], ['123']],
    ['java.util.Map', [new Map(), {}, Object.create(null)], [[], new Date(0), null]],
    ['java.util.Collection', [[], new Set()], [{}]],
    ['[B', [Buffer.alloc(1)], [[1]]],
  ] as [string, unknown[], unknown[]][])('%s', (name, accepted, refused) => {
    expect([...accepted, ...refused].filter((value) => NAMED_TYPES.get(name)?.(value))).toEqual(
      accepted,
    );
  });
});
