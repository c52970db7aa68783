import { PrometheusExporter, PrometheusSerializer } from '@opentelemetry/exporter-prometheus';
import { MeterProvider } from '@opentelemetry/sdk-metrics';
import { AggregatorRegistry, Counter, Registry } from 'prom-client';
import { describe, expect, onTestFinished, test } from 'vitest';
import { createCache } from '../../src/index.js';
import { createCacheManager } from '../../src/manager/index.js';
import { monitorOpenTelemetry, monitorPrometheus } from '../../src/metrics/index.js';
import { redisStore } from '../../src/stores/redis/index.js';
import { ManualClock } from '../../src/testing.js';
import { overBackings } from '../manager/fixture.js';
import { CLIENTS } from '../stores/clients.js';
import { hasRedis, startRedis } from '../stores/redis-servers.js';

/** The samples of a scrape, by `name{labels}`, without the labels that an exporter adds. */
function samplesIn(text) {
  const lines = text.split('\n').filter((line) => line.startsWith('cache_'));
  const samples = lines.map((line) =>
    line.replace(/,otel_\w+="[^"]*"/g, '').match(/^(.+\}) (\S+)/),
  );
  return Object.fromEntries(samples.map(([, name, value]) => [name, Number(value)]));
}

function prometheus(registry = new Registry()) {
  return {
    monitor: (name, cache) => monitorPrometheus(registry, name, cache),
    scrape: async () => samplesIn(await registry.metrics()),
  };
}

function openTelemetry() {
  const reader = new PrometheusExporter({ preventServerStart: true });
  const provider = new MeterProvider({ readers: [reader] });
  onTestFinished(() => provider.shutdown());
  return {
    monitor: (name, cache) => monitorOpenTelemetry(provider.getMeter('shop'), name, cache),
    async scrape() {
      const { resourceMetrics, errors } = await reader.collect();
      expect(errors).toEqual([]);
      return samplesIn(new PrometheusSerializer().serialize(resourceMetrics));
    },
  };
}

describe.each([
  ['prom-client', () => prometheus(), '_seconds'],
  [
    'prom-client in OpenMetrics',
    () => prometheus(new Registry(Registry.OPENMETRICS_CONTENT_TYPE)),
    '_seconds',
  ],
  // This exporter states a unit in a comment, not in the name.
  ['OpenTelemetry', openTelemetry, ''],
])('with %s', (_name, open, unit) => {
  test("a cache appears under Micrometer's names, as it is at each scrape", async () => {
    const { monitor, scrape } = open();
    const clock = new ManualClock();
    const loader = async (key) => {
      clock.advance(250);
      if (key === 'bad') throw new Error('refused');
      return key;
    };
    const cache = createCache({
      maximumWeight: 10,
      weigher: () => 5,
      recordStats: true,
      loader,
      clock,
    });
    monitor('users', cache);
    expect(await scrape()).toMatchObject({ 'cache_size{cache="users"}': 0 });
    for (const key of ['a', 'a', 'b', 'c', 'bad']) await cache.getOrLoad(key).catch(() => {});
    cache.set('c', 'new').delete('c');
    expect(await scrape()).toEqual({
      'cache_size{cache="users"}': 1,
      'cache_gets_total{cache="users",result="hit"}': 1,
      'cache_gets_total{cache="users",result="miss"}': 4,
      'cache_puts_total{cache="users"}': 4,
      'cache_evictions_total{cache="users"}': 1,
      'cache_eviction_weight_total{cache="users"}': 5,
      'cache_load_total{cache="users",result="success"}': 3,
      'cache_load_total{cache="users",result="failure"}': 1,
      [`cache_load_duration${unit}{cache="users"}`]: 1,
      'cache_removals_total{cache="users",cause="explicit"}': 1,
      'cache_removals_total{cache="users",cause="replaced"}': 1,
      'cache_removals_total{cache="users",cause="expired"}': 0,
      'cache_removals_total{cache="users",cause="size"}': 1,
      'cache_removals_total{cache="users",cause="collected"}': 0,
      'cache_stale_total{cache="users"}': 0,
      'cache_soft_timeouts_total{cache="users"}': 0,
      'cache_loads_held_back_total{cache="users"}': 0,
    });
  });

  test('a bad day shows', async () => {
    const { monitor, scrape } = open();
    const options = { staleIfError: '1h', retryAfter: '1m', recordStats: true, onError() {} };
    const cache = createCache(options).set('slow', 1).set('down', 1);
    monitor('c', cache);
    for (const key of ['slow', 'down']) cache.expire(key);
    await cache.getOrLoad('slow', () => new Promise(() => {}), { softTimeout: 0 });
    for (const _ of [1, 2, 3]) await cache.getOrLoad('down', () => Promise.reject(new Error()));
    expect(await scrape()).toMatchObject({
      'cache_stale_total{cache="c"}': 4,
      'cache_soft_timeouts_total{cache="c"}': 1,
      'cache_loads_held_back_total{cache="c"}': 2,
    });
  });

  test('caches share a registry, stop one by one, and free their names', async () => {
    const { monitor, scrape } = open();
    const [one, two] = [1, 2].map(() => createCache({ recordStats: true }).set(1, 1));
    const stop = monitor('one', one);
    monitor('two', two);
    expect(() => monitor('one', two)).toThrow(/monitored as "one" already/);
    await scrape();
    stop();
    for (const cache of [one, two]) cache.set(2, 2);
    const stopped = await scrape();
    expect(stopped['cache_size{cache="two"}']).toBe(2);
    expect(stopped['cache_size{cache="one"}']).not.toBe(2);
    monitor('one', one);
    stop();
    expect(await scrape()).toMatchObject({ 'cache_size{cache="one"}': 2 });
  });

  test('a name stays text', async () => {
    const { monitor, scrape } = open();
    monitor('a"} 9\ncache_size{cache="\\', createCache({ recordStats: true }));
    const sizes = Object.entries(await scrape()).filter(([name]) => name.startsWith('cache_size'));
    expect(sizes).toEqual([['cache_size{cache="a\\"} 9\\ncache_size{cache=\\"\\\\"}', 0]]);
  });

  test('what cannot be monitored is refused, and leaves nothing behind', async () => {
    const { monitor, scrape } = open();
    const managed = createCacheManager().createCache('silent');
    for (const cache of [createCache(), managed]) {
      expect(() => monitor('silent', cache)).toThrow(/"silent" records no statistics.*recordStats/);
    }
    expect(() => monitor('map', new Map())).toThrow(/must be a cache from createCache/);
    expect(() => monitor('', managed)).toThrow(/name must be one or more characters/);
    expect(() => monitor(managed, 'swapped')).toThrow(/name must be a string/);
    expect(await scrape()).toEqual({});
  });

  test.runIf(hasRedis)("a store's outage shows", async () => {
    const { monitor, scrape } = open();
    const server = await startRedis();
    const user = await CLIENTS.ioredis.connect(server.port);
    const store = redisStore({ client: user.client, timeout: '2s' });
    const cache = createCacheManager().createCache('c', { recordStats: true, store, onError() {} });
    onTestFinished(async () => {
      await cache.close();
      user.close();
      await server.stop();
    });
    monitor('c', cache);
    await cache.set('a', 1);
    await cache.get('b');
    expect(await scrape()).toMatchObject({
      'cache_store_available{cache="c"}': 1,
      'cache_store_keys_total{cache="c",operation="read"}': 1,
      'cache_store_keys_total{cache="c",operation="write"}': 1,
    });
    await server.stop();
    while (cache.storeStatus().isAvailable) await cache.set('a', 2).catch(() => {});
    const samples = await scrape();
    expect(samples['cache_store_available{cache="c"}']).toBe(0);
    expect(samples['cache_store_failures_total{cache="c"}']).toBeGreaterThan(0);
  });
});

overBackings('a managed cache', (open) => {
  test('reports the same traffic whatever is behind it', async () => {
    const { monitor, scrape } = prometheus();
    const { cache, clock } = open({ loader: (key) => key });
    monitor('c', cache);
    await cache.getOrLoad('a');
    await cache.set('a', 'new');
    await cache.get('a');
    await cache.set('b', 1, '1s');
    await cache.set('c', 1);
    await cache.delete('c');
    clock.advance('1s');
    await cache.cleanUp();
    expect(await scrape()).toMatchObject({
      'cache_size{cache="c"}': cache.policy.eviction.weightedSize,
      'cache_gets_total{cache="c",result="hit"}': 1,
      'cache_gets_total{cache="c",result="miss"}': 1,
      'cache_puts_total{cache="c"}': 4,
      'cache_load_total{cache="c",result="success"}': 1,
      'cache_evictions_total{cache="c"}': 1,
      'cache_removals_total{cache="c",cause="explicit"}': 1,
      'cache_removals_total{cache="c",cause="replaced"}': 1,
      'cache_removals_total{cache="c",cause="expired"}': 1,
    });
  });
});

describe('a prom-client registry', () => {
  const counting = () => createCache({ recordStats: true }).set(1, 1);

  test('is left as it was once the last cache has stopped', async () => {
    const registry = new Registry();
    monitorPrometheus(registry, 'a', counting())();
    expect(registry.getMetricsAsArray()).toEqual([]);
  });

  test('can be reset, cleared, given labels and combined across workers', async () => {
    const registry = new Registry();
    const stop = monitorPrometheus(registry, 'a', counting());
    registry.clear();
    monitorPrometheus(registry, 'a', counting());
    stop();
    registry.resetMetrics();
    registry.setDefaultLabels({ app: 'shop' });
    const worker = await registry.getMetricsAsJSON();
    const combined = await AggregatorRegistry.aggregate([worker, worker]).metrics();
    expect(samplesIn(combined)).toMatchObject({ 'cache_puts_total{cache="a",app="shop"}': 2 });
  });

  test('keeps a metric of its own that has one of the names', () => {
    const registry = new Registry();
    const own = new Counter({ name: 'cache_gets_total', help: 'Ours', registers: [registry] });
    expect(() => monitorPrometheus(registry, 'a', counting())).toThrow(/named cache_gets_total/);
    expect(registry.getMetricsAsArray()).toEqual([own]);
  });
});

test('the first argument must be a registry or a meter', () => {
  const cache = createCache({ recordStats: true });
  expect(() => monitorPrometheus(undefined, 'a', cache)).toThrow(/must be a Registry/);
  expect(() => monitorOpenTelemetry(new MeterProvider(), 'a', cache)).toThrow(/getMeter/);
});
