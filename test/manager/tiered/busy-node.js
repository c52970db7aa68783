// One of the processes of four-processes.test.ts. It uses the built package, and reports every call.
import { setTimeout as sleep } from 'node:timers/promises';
import { Redis } from 'ioredis';
import { createCacheManager } from '../../../dist/esm/manager/index.js';
import { redisStore } from '../../../dist/esm/redis.js';

const { host, port, own, keys, settings } = JSON.parse(process.argv[2]);
const client = new Redis({ host, port, retryStrategy: () => 50 }).on('error', () => {});
const cache = createCacheManager({ onError() {} }).createCache('test', {
  store: redisStore({ client, ...settings }),
});

/** Milliseconds on a clock that all the machine's processes share. */
const now = () => Number(process.hrtime.bigint()) / 1e6;

async function report(kind, key, call) {
  const before = cache.storeStatus();
  const startedAt = now();
  const outcome = await call().then(
    (value) => ({ value }),
    (error) => ({ error: error.name }),
  );
  const { isAvailable, failureCount } = cache.storeStatus();
  const wasCutOff = !before.isAvailable || !isAvailable || failureCount > before.failureCount;
  process.send({ own, kind, key, startedAt, endedAt: now(), wasCutOff, ...outcome });
}

const increment = (key) =>
  cache.invoke(key, (entry) => {
    entry.set((entry.value ?? 0) + 1);
    return entry.value;
  });

async function repeat(work) {
  for (;;) await work().then(() => sleep(20));
}

process.on('disconnect', () => process.exit());
for (const key of ['shared', own])
  void repeat(() => report('increment', key, () => increment(key)));
for (const key of keys) void repeat(() => report('get', key, () => cache.get(key)));
