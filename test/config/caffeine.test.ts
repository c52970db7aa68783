// biome-ignore-all lint/suspicious/noTemplateCurlyInString: these are HOCON substitutions.
import { describe, expect, test, vi } from 'vitest';
import { ConfigSettingError, parseConfig } from '../../src/config/index.js';
import { failureOf, read } from './helpers.js';

const jcache = (body: string) => `caffeine.jcache {\n${body}\n}`;

/** The caches of a section that must load without a warning. */
function cachesOf(body: string) {
  const { caches, warnings } = read(jcache(body));
  expect(warnings).toEqual([]);
  return caches;
}

test.each([
  ['', {}],
  ['key-type = java.lang.Long, value-type = java.lang.Object', { keyType: 'java.lang.Long' }],
  ['store-by-value.enabled = yes', { storeByValue: true }],
  ['store-by-value { enabled = on, strategy = a.Copier }', { storeByValue: 'a.Copier' }],
  [
    'store-by-value { enabled = on, strategy = com.github.benmanes.caffeine.jcache.copy.JavaSerializationCopier }',
    { storeByValue: true },
  ],
  ['store-by-value.strategy = a.Copier', {}],
  [
    'read-through { enabled = true, loader = a.Loader }, policy.refresh.after-write = 1m',
    { readThrough: true, loader: 'a.Loader', refreshAfterWrite: 60_000 },
  ],
  ['read-through.loader = a.Loader, policy.refresh.after-write = 1m', { loader: 'a.Loader' }],
  ['write-through { enabled = true, writer = a.Writer }', { writer: 'a.Writer' }],
  ['write-through.writer = a.Writer', {}],
  ['monitoring.statistics = true', { recordStats: true }],
  ['monitoring.native-statistics = true', { recordStats: true }],
  ['monitoring.management = true, executor = a.Pool, scheduler = a.Timer', {}],
  [
    'policy.lazy-expiration.creation = 1h',
    { lifetimes: { creation: 3_600_000, update: Infinity, access: Infinity } },
  ],
  [
    'policy.lazy-expiration { creation = 0, update = null, access = 1.1s }',
    { lifetimes: { creation: 0, access: 1_100 } },
  ],
  ['policy.lazy-expiration { creation = "ETERNAL", update = null }', {}],
  [
    'policy.eager-expiration { after-write = 30 seconds, after-access = 250 }',
    { expireAfterWrite: 30_000, expireAfterAccess: 250 },
  ],
  ['policy.eager-expiration.variable = a.Expiry', { expiry: 'a.Expiry' }],
  ['policy.maximum.size = 0', { maximumSize: 0 }],
  ['policy.maximum.size = 9, policy.maximum.size = ${?SHOP_SIZE}', { maximumSize: 25 }],
  [
    'policy.maximum { weight = 2 MiB, weigher = a.Bytes }',
    { maximumWeight: 2 ** 21, weigher: 'a.Bytes' },
  ],
])('maps { %s }', (settings, definition) => {
  expect(cachesOf(`c { ${settings} }`).c).toStrictEqual(definition);
});

describe('inheritance', () => {
  const defaults =
    'default { monitoring.statistics = on, policy { maximum.size = 10, eager-expiration.after-write = 1s } }';
  const inherited = { maximumSize: 10, expireAfterWrite: 1_000, recordStats: true };

  test.each([
    ['{}', inherited],
    ['= ${caffeine.jcache.default} { policy.maximum.size = 5 }', { ...inherited, maximumSize: 5 }],
    ['{ policy.maximum.size = null, monitoring.statistics = off }', { expireAfterWrite: 1_000 }],
    ['{ policy = null }', { recordStats: true }],
    ['{ policy = null, policy.maximum.size = 5 }', { maximumSize: 5, recordStats: true }],
  ])('c %s', (block, definition) => {
    const config = read(jcache(`${defaults}\nc ${block}`));
    expect(config.caches).toEqual({ c: definition });
    expect(config.defaults).toEqual(inherited);
  });

  test("Caffeine's own blocks can be copied without being written", () => {
    const caches = cachesOf(`
      listeners.audit = \${caffeine.jcache.listeners.example} { class = a.Audit }
      c = \${caffeine.jcache.default} { listeners += caffeine.jcache.listeners.audit }`);
    const listeners = [{ listener: 'a.Audit', synchronous: false, oldValueRequired: false }];
    expect(caches).toEqual({ c: { listeners } });
  });

  test('default may hold half of what each cache completes', () => {
    const caches = cachesOf(`
      default { read-through.enabled = true, policy.maximum.weigher = a.Bytes }
      a { read-through.loader = a.Loader, policy.maximum.weight = 5 }
      b { read-through.enabled = false, policy.maximum.size = 5 }`);
    expect(caches).toEqual({
      a: { readThrough: true, loader: 'a.Loader', maximumWeight: 5, weigher: 'a.Bytes' },
      b: { maximumSize: 5 },
    });
  });

  test('listeners are found by path anywhere, and their lists are replaced whole', () => {
    const { caches, origins, warnings } = read(
      `app.log { class = a.Log, filter = a.Big, synchronous = on, old-value-required = no }
      ${jcache(`beside.class = a.Beside, default.listeners = [app.log]
        a {}, b.listeners = [caffeine.jcache.beside], c.listeners = [], d.listeners.0 = \${app.log}`)}`,
    );
    const log = { listener: 'a.Log', filter: 'a.Big', synchronous: true, oldValueRequired: false };
    expect(caches).toEqual({
      a: { listeners: [log] },
      b: { listeners: [{ listener: 'a.Beside' }] },
      c: {},
      d: { listeners: [log] },
    });
    expect(origins).toMatchObject({ 'a.Log': 'app.conf:1:19' });
    expect(warnings).toEqual([]);
  });
});

test('names may have dots, or be words that mean something elsewhere', () => {
  const caches = cachesOf(`
    shop.model.User.policy.maximum.size = 1
    shop.model.User.roles.policy.maximum.size = 2
    shop { model { Policy { policy.maximum.size = 3 }, Tag {} } }
    "shop.Quoted" {}, __proto__ {}, policy.policy.maximum.size = 4, gone = null`);
  expect(Object.getPrototypeOf(caches)).toBeNull();
  expect(Object.entries(caches).map(([name, { maximumSize }]) => [name, maximumSize])).toEqual([
    ['shop.model.User', 1],
    ['shop.model.User.roles', 2],
    ['shop.model.Policy', 3],
    ['shop.model.Tag', undefined],
    ['shop.Quoted', undefined],
    ['__proto__', undefined],
    ['policy', 4],
  ]);
});

test("the application's other sections are not resolved", () => {
  const { caches, warnings } = read(
    `db.password = \${UNSET}, caffeine.simulator.x = \${UNSET}\n${jcache('c {}')}`,
  );
  expect({ caches, warnings }).toEqual({ caches: { c: {} }, warnings: [] });
});

describe('warnings', () => {
  const misplaced = jcache('c {\n  policy {}\n  maximum.size = 25\n}');
  const message = 'app.conf:4:3: Cache "c" has no setting "maximum". It belongs at policy.maximum.';

  test('a misplaced bound loads, with its place and the right one', () => {
    const onWarning = vi.fn();
    expect(read(misplaced, { onWarning }).caches).toEqual({ c: {} });
    expect(onWarning.mock.calls).toEqual([[{ file: 'app.conf', line: 4, column: 3, message }]]);
  });

  test('go to the console unless someone listens', () => {
    const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
    parseConfig(misplaced, { file: 'app.conf' });
    expect(warn.mock.calls).toEqual([[`cortado: ${message}`]]);
    warn.mockRestore();
  });

  test.each([
    ['c.policy.maximum.sise = 1', 'Did you mean policy.maximum.size?'],
    ['c.polcy.maximum.size = 1', 'Did you mean policy?'],
    [
      'c.policy.after-write = 1s',
      'policy.eager-expiration.after-write or policy.refresh.after-write',
    ],
    ['c.policy.read-through.enabled = true', 'It belongs at read-through.'],
    ['c.maximum-size = 1', 'Did you mean policy.maximum.size?'],
    ['c.weigth = 1', 'Did you mean policy.maximum.weight?'],
    ['c.jitter = 0.1', 'belongs under cortado.caches'],
    ['c."policy.maximum.size" = 1', 'remove them'],
    ['c.monitoring.colour = red', 'Use one of: statistics, native-statistics, management.'],
    ['c.extras.colour = red', 'Cache "c" has no setting "extras"'],
    ['shop.model.User.maximum.size = 1', 'Cache "shop.model.User" has no setting "maximum"'],
    ['shop.model.User.size = 1', 'policy.maximum.size'],
    ['default.size = 1, a {}, b {}', 'Cache "default" has no setting "size"'],
    ['default.size = 1, a = ${caffeine.jcache.default}', 'Cache "default" has no setting "size"'],
    ['a { policy {}, b { policy {} } }', '"b" is inside cache "a"'],
    ['policy.maximum.size = 1', 'Move it into a cache'],
    ['maximum.size = 1', 'policy.maximum'],
    ['c = 5', 'A cache is a block'],
    ['listeners.l { class = a.L, synchronus = on }', 'Did you mean synchronous?'],
    ['listeners.l { clas = a.L }', 'Did you mean class?'],
    ['listeners = [a.L]', 'Move it into a cache'],
  ])('%s', (body, advice) => {
    const { warnings } = read(jcache(body));
    expect(warnings).toEqual([expect.stringContaining(advice)]);
    expect(warnings[0]).toMatch(/^app\.conf:2:\d+: /);
    const error = failureOf(() => read(jcache(body), { strict: true }));
    expect(error).toBeInstanceOf(ConfigSettingError);
    expect(error.message).toBe(warnings[0]);
  });

  test.each([
    ['caffeine.jcach.c {}', 'Caches belong in caffeine.jcache.'],
    ['cortado.users {}', 'Caches belong in cortado.caches.'],
    ['cafeine.jcache.c {}', 'No cache is configured'],
  ])('%s', (text, advice) => {
    expect(read(text).warnings).toEqual([expect.stringContaining(advice)]);
  });
});

describe('errors', () => {
  test.each([
    ['c.policy.maximum.size = -1', 'policy.maximum.size must be a whole number'],
    ['c.policy.maximum.size = 10k', 'but got "10k"'],
    ['c.policy.maximum.size = ${SHOP_EMPTY}', 'but got ""'],
    ['c.policy.maximum = 5', 'policy.maximum must be a block'],
    ['c.policy.maximum { weight = lots, weigher = a.W }', 'policy.maximum.weight must be'],
    ['c.policy.maximum.weight = 5', 'maximumWeight needs weigher'],
    ['c.policy.maximum.weigher = a.W', 'weigher needs maximumWeight'],
    ['c.policy.eager-expiration { after-write = 1s, variable = a.E }', 'expiry excludes'],
    ['c.policy.refresh.after-write = 5 mins', 'but got "5 mins"'],
    ['c.policy.lazy-expiration.access = -5s', 'but got "-5s"'],
    ['c.read-through.enabled = true', 'readThrough needs loader'],
    ['c.read-through.enabled = maybe', 'must be true or false'],
    ['c.read-through.loader = 5', 'must be a name'],
    ['c.write-through.enabled = true', 'needs write-through.writer'],
    ['c.write-through { enabled = true, writer = 5 }', 'must be a name'],
    ['c.listeners = a.L', 'must be a list'],
    ['c.listeners = [5]', 'the path of its block'],
    ['c.listeners = ["a..b"]', 'There is no listener at "a..b"'],
    ['listeners.l.class = a.L, c.listeners = [l]', 'Did you mean "caffeine.jcache.listeners.l"?'],
    [
      'listeners.l.synchronous = on, c.listeners = [caffeine.jcache.listeners.l]',
      'class is missing',
    ],
    ['a.b {}, "a.b" {}', 'both with quotes and without'],
    ['default.policy.maximum.size = x, a {}, b {}', 'Cache "default"'],
  ])('%s', (body, cause) => {
    const error = failureOf(() => read(jcache(body)));
    expect(error).toMatchObject({
      code: 'CORTADO_CONFIG_SETTING',
      line: 2,
      problems: [{ message: expect.stringContaining(cause) }],
    });
  });

  test('a conflict says where each side comes from', () => {
    const text = jcache(
      'default.policy.maximum.size = 1\nc.policy.maximum { weight = 5, weigher = W }',
    );
    expect(failureOf(() => read(text)).message).toBe(
      'app.conf:3:29: Cache "c": maximumSize excludes maximumWeight. Choose one bound. ' +
        '(policy.maximum.size is inherited from app.conf:2:31, and null clears it; ' +
        'policy.maximum.weight is set at app.conf:3:29)',
    );
  });

  test('every faulty cache is reported at once', () => {
    const text = jcache('a.policy.maximum.size = x\nb.key-type = []\nc.policy.maximum.weight = 1');
    expect(failureOf(() => read(text))).toMatchObject({
      problems: [{ line: 2 }, { line: 3 }, { line: 4 }],
    });
  });
});
