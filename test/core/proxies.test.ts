import { describe, expect, test } from 'vitest';
import { createCache } from '../../src/index.js';
import { createCacheManager } from '../../src/manager/index.js';
import { ManualClock } from '../../src/testing.js';

const deep = (subject) =>
  new Proxy(subject, {
    get(target, name, receiver) {
      const value = Reflect.get(target, name, receiver);
      const wraps = typeof value === 'object' && value !== null && Object.isExtensible(value);
      return wraps ? deep(value) : value;
    },
  });

const WRAPPERS = {
  'an empty proxy': (subject) => new Proxy(subject, {}),
  'a deep proxy': deep,
  'a proxy of a proxy': (subject) => deep(new Proxy(subject, {})),
  'a lazy proxy': (subject) => new Proxy({}, { get: (_target, name) => subject[name] }),
  'an heir': (subject) => Object.create(subject),
};

const ARGUMENTS = {
  forEach: [() => {}],
  deleteWhere: [() => true],
  deleteByTag: ['tag'],
  setAll: [[['a', 2]]],
  compute: ['a', () => 2],
  getOrInsertComputed: ['b', () => 2],
  invoke: ['a', (entry) => entry.value],
  invokeAll: [['a'], (entry) => entry.value],
  addListener: [{ onCreated() {} }],
  events: [],
};

function argumentsOf(name) {
  if (name in ARGUMENTS) return ARGUMENTS[name];
  if (/All$/.test(name)) return [['a', 'b']];
  if (name === 'compareAndSet') return ['a', 1, 2];
  return /set|replace|insert|equals/i.test(name) ? ['a', 1] : ['a'];
}

/** What a member gives, in a form that can be compared between two caches. */
async function outcome(cache, name) {
  const member = cache[name];
  const result = await (typeof member === 'function' ? cache[name](...argumentsOf(name)) : member);
  if (result === cache) return 'itself';
  return JSON.stringify(result?.[Symbol.iterator] ? [...result] : result);
}

describe.each(Object.entries(WRAPPERS))('behind %s', (_name, wrap) => {
  test.each([
    ['a cache', (options) => createCache(options)],
    ['a named cache', (options) => wrap(createCacheManager()).createCache('x', options)],
  ])('every member of %s does what it does without', async (_kind, create) => {
    async function filled() {
      const clock = wrap(new ManualClock());
      const cache = create({ clock, maximumSize: 9, sizingAdvice: true, loader: (key) => key });
      await cache.set('a', 1);
      return cache;
    }
    const names = Object.getOwnPropertyNames(Object.getPrototypeOf(await filled()));
    expect(names.length).toBeGreaterThan(30);
    for (const name of names.filter((each) => each !== 'constructor')) {
      expect(await outcome(wrap(await filled()), name), name).toBe(
        await outcome(await filled(), name),
      );
    }
  });

  test("a loader's context gives its signal", async () => {
    const loader = (_key, context) => wrap(context).signal.aborted;
    expect(await createCache({ loader }).getOrLoad('a')).toBe(false);
  });

  test('a manual clock still fires timers', () => {
    const clock = wrap(new ManualClock());
    const cache = createCache({ clock }).set('a', 1, '1m');
    clock.advance('1m');
    expect(cache.size).toBe(0);
  });
});

test("a tracer sees the caller's calls and no others", () => {
  const seen = [];
  const cache = new Proxy(createCache(), {
    get(target, name) {
      seen.push(name);
      return target[name];
    },
  });
  cache.set('a', 1).get('a');
  expect(seen).toEqual(['set', 'get']);
});
