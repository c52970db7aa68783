import { context, SpanStatusCode } from '@opentelemetry/api';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
import {
  BasicTracerProvider,
  InMemorySpanExporter,
  SimpleSpanProcessor,
} from '@opentelemetry/sdk-trace-base';
import { afterAll, beforeEach, expect, onTestFinished, test } from 'vitest';
import { createCache } from '../../src/index.js';
import { createCacheManager } from '../../src/manager/index.js';
import { traceOpenTelemetry } from '../../src/metrics/index.js';
import { redisStore } from '../../src/stores/redis/index.js';
import { overEveryKind } from '../manager/kinds.js';
import { CLIENTS } from '../stores/clients.js';
import { hasRedis, startRedis } from '../stores/redis-servers.js';

const exporter = new InMemorySpanExporter();
const provider = new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] });
const tracer = provider.getTracer('shop');
context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
beforeEach(() => exporter.reset());
afterAll(() => context.disable());

const inSpan = (name, work) =>
  tracer.startActiveSpan(name, async (span) => {
    try {
      return await work();
    } finally {
      span.end();
    }
  });

const spansNamed = (name) => exporter.getFinishedSpans().filter((span) => span.name === name);

/** Each finished span that has a parent, as `parent > span`. */
function tree() {
  const spans = exporter.getFinishedSpans();
  const names = new Map(spans.map((span) => [span.spanContext().spanId, span.name]));
  return spans
    .filter(({ name, parentSpanContext }) => parentSpanContext || name.startsWith('cache.'))
    .map((span) => `${names.get(span.parentSpanContext?.spanId)} > ${span.name}`);
}

overEveryKind('tracing', (open, kind) => {
  const hasStore = kind !== 'the core' && kind !== 'memory';

  test("a miss is traced under its caller, the loader's work under that, and a hit not", async () => {
    const { cache } = open({ loader: (key) => inSpan('query', () => key) });
    traceOpenTelemetry(tracer, 'users', cache);
    await inSpan('miss', () => cache.getOrLoad('ada'));
    const ofStore = ['read', 'lease', 'write'].map((name) => `miss > cache.store.${name}`);
    expect(tree().sort()).toEqual(
      ['cache.load > query', 'miss > cache.load', ...(hasStore ? ofStore : [])].sort(),
    );
    expect(spansNamed('cache.load')[0].attributes).toEqual({
      'cache.name': 'users',
      'cache.key_count': 1,
    });
    expect(
      JSON.stringify(exporter.getFinishedSpans().map((span) => span.attributes)),
    ).not.toContain('ada');

    // A store's memory is trusted a moment after it opens.
    await expect
      .poll(
        async () => {
          exporter.reset();
          await inSpan('hit', () => cache.getOrLoad('ada'));
          return tree();
        },
        { timeout: 30_000 },
      )
      .toEqual([]);
  });

  test('each of two callers has its own load, also from behind a queue', async () => {
    const { cache } = open({ loader: async (key) => key, maxConcurrentLoads: 1 });
    traceOpenTelemetry(tracer, 'users', cache);
    await Promise.all(['a', 'b'].map((key) => inSpan(key, () => cache.getOrLoad(key))));
    const [ofA, ofB] = ['a', 'b'].map((key) => tree().filter((line) => line.startsWith(key)));
    expect(ofA).toContain('a > cache.load');
    expect(ofB.map((line) => line.slice(1)).sort()).toEqual(
      ofA.map((line) => line.slice(1)).sort(),
    );
  });

  test('a bulk load is one span, with its keys if they are asked for', async () => {
    const { cache } = open({ bulkLoader: (keys) => new Map(keys.map((key) => [key, key])) });
    traceOpenTelemetry(tracer, 'users', cache, { includeKeys: true });
    await cache.getOrLoadAll(['ada', 7]);
    expect(spansNamed('cache.load').map((span) => span.attributes)).toEqual([
      { 'cache.name': 'users', 'cache.key_count': 2, 'cache.keys': ['ada', '7'] },
    ]);
  });

  test("a loader's failure marks its span, and reaches the caller as it is", async () => {
    const error = new RangeError('No such user');
    const { cache } = open({
      loader() {
        throw error;
      },
    });
    traceOpenTelemetry(tracer, 'users', cache);
    await expect(cache.getOrLoad('ada')).rejects.toBe(error);
    expect(spansNamed('cache.load')).toMatchObject([
      {
        status: { code: SpanStatusCode.ERROR, message: 'No such user' },
        attributes: { 'error.type': 'RangeError' },
        events: [{ name: 'exception' }],
      },
    ]);
  });

  test('the span of a loader that never settles ends with its timeout', async () => {
    const { cache, clock } = open({ loadTimeout: '1s' });
    traceOpenTelemetry(tracer, 'users', cache);
    const loader = () => new Promise(() => queueMicrotask(() => clock.advance('1s')));
    await expect(cache.getOrLoad('ada', loader)).rejects.toThrow('ada');
    await expect.poll(() => spansNamed('cache.load')).toHaveLength(1);
    const [{ status, attributes, events }] = spansNamed('cache.load');
    expect([status, attributes['error.type'], events]).toEqual([
      { code: SpanStatusCode.ERROR },
      'LoadTimeoutError',
      [],
    ]);
  });

  test('it can be stopped, and then started again', async () => {
    const { cache } = open({ loader: (key) => key });
    const stop = traceOpenTelemetry(tracer, 'users', cache);
    expect(() => traceOpenTelemetry(tracer, 'users', cache)).toThrow('traced already');
    stop();
    await cache.getOrLoad('a');
    expect(tree()).toEqual([]);
    traceOpenTelemetry(tracer, 'users', cache);
    stop();
    await cache.getOrLoad('b');
    expect(spansNamed('cache.load')).toHaveLength(1);
  });
});

test.runIf(hasRedis)('a write that the store did not take is marked', async () => {
  const server = await startRedis();
  const user = await CLIENTS.ioredis.connect(server.port);
  const store = redisStore({ client: user.client, timeout: '2s' });
  const cache = createCacheManager().createCache('c', { store, onError() {} });
  onTestFinished(async () => {
    await cache.close();
    user.close();
  });
  await server.stop();
  traceOpenTelemetry(tracer, 'users', cache);
  await expect(cache.set('ada', 1)).rejects.toThrow();
  expect(spansNamed('cache.store.write')).toMatchObject([
    {
      status: { code: SpanStatusCode.ERROR },
      attributes: { 'error.type': 'StoreUnavailableError' },
    },
  ]);
});

test('bad arguments are refused', () => {
  const cache = createCache();
  expect(() => traceOpenTelemetry(provider, 'a', cache)).toThrow('from getTracer()');
  expect(() => traceOpenTelemetry(tracer, 'a', new Map())).toThrow('must be a cache');
  expect(() => traceOpenTelemetry(tracer, cache, 'a')).toThrow('name must be a string');
  expect(() => traceOpenTelemetry(tracer, 'a', cache, { keys: true })).toThrow('no option "keys"');
});
