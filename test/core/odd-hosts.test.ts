// Hosts whose APIs are missing or only throw. Each program changes its globals before the import.
import { describe, expect, test } from 'vitest';
import { useChildProcesses } from '../support/host.js';

const runScript = useChildProcesses();
const REFUSE = "function refuse() { throw new Error('not on this host'); }";

const HOSTS = {
  'getBuiltinModule throws': 'process.getBuiltinModule = refuse',
  'async_hooks is a stand-in': `process.getBuiltinModule = () => ({
    AsyncLocalStorage: class { static snapshot = refuse; getStore = refuse; run = refuse },
    AsyncResource: class { runInAsyncScope = refuse },
  })`,
  'timers throw': 'globalThis.setTimeout = globalThis.clearTimeout = refuse',
  'unref throws': 'globalThis.setTimeout = () => ({ unref: refuse })',
  'there is no performance': 'delete globalThis.performance',
  'performance throws': 'globalThis.performance = { now: refuse }',
  'there are no finalizers': 'delete globalThis.FinalizationRegistry',
  'navigator throws': "Object.defineProperty(globalThis, 'navigator', { get: refuse })",
};

describe.each(Object.entries(HOSTS))('where %s', (_host, change) => {
  test('a cache loads and expires', async () => {
    const script = `
      const cache = createCache({ expireAfterWrite: '1h', loadTimeout: '1h', weakValues: true });
      const value = await cache.getOrLoad(1, async () => ({}));
      cache.set(2, value, 5);
      for (const start = Date.now(); Date.now() - start < 10; );
      console.log(cache.get(1) === value, cache.has(2));
      cache.close();
    `;
    expect(await runScript(script, [], `${REFUSE}\n${change};`)).toBe('true false');
  });
});

test('timers do not keep the request in which the library was loaded', async () => {
  const before = `
    const request = new (await import('node:async_hooks')).AsyncLocalStorage();
    request.enterWith('the first request');
  `;
  const script = `
    const alive = setInterval(() => {}, 1000);
    globalThis.cache = createCache({
      onRemoval() {
        console.log(request.getStore());
        clearInterval(alive);
      },
    }).set(1, 1, 1);
    console.log(request.getStore());
  `;
  expect(await runScript(script, [], before)).toBe('the first request\nundefined');
});
