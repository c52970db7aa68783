import { expect, test, vi } from 'vitest';
import { failureOf, read } from './helpers.js';

// Reaching a limit takes a second or two, and longer on a busy machine.
vi.setConfig({ testTimeout: 60_000 });

const COPY = `= \${caffeine.jcache.default} { policy.maximum.size = 1 }`;

const many = (section: string, count: number, value: string) =>
  `${section} {\n${Array.from({ length: count }, (_, index) => `c${index} ${value}`).join('\n')} }`;

test.each([
  ['warnings and errors', many('cortado.caches', 10_001, '= 1')],
  ['caches', many('cortado.caches', 10_001, '{}')],
  ['caches', many('caffeine.jcache', 10_001, '{}')],
  ['caches', many('caffeine.jcache.shop', 10_001, '{}')],
  ['steps', many('caffeine.jcache', 9_000, COPY)],
])("too many %s are refused at a place in the user's file (%#)", (limit, text) => {
  expect(failureOf(() => read(text))).toMatchObject({
    code: 'CORTADO_CONFIG_LIMIT',
    file: 'app.conf',
    message: expect.stringContaining(limit),
  });
});

test('3,000 caches may each copy default', () => {
  expect(Object.keys(read(many('caffeine.jcache', 3_000, COPY)).caches)).toHaveLength(3_000);
});
