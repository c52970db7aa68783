import { expectTypeOf, test } from 'vitest';
import { createCache } from '../../src/index.js';
import { createCacheManager } from '../../src/manager/index.js';
import {
  cacheEndpoint,
  cachePolicy,
  createExchange,
  type Exchange,
  pipeline,
  replaceBody,
  type Step,
} from '../../src/route/index.js';

test('a step may say what body it expects', () => {
  const double = (exchange: Exchange<number>) => {
    exchange.body *= 2;
  };
  const route = pipeline(double, cachePolicy().wrap(double), cacheEndpoint('cache://a').producer);
  expectTypeOf(route).toExtend<Step>();
  expectTypeOf(route(createExchange(1))).toEqualTypeOf<Promise<void>>();
});

test('a policy takes either kind of cache, whatever its types', () => {
  cachePolicy({ cache: createCache<string, number>() });
  cachePolicy({ cache: createCacheManager().createCache<string, number>('a') });
  // @ts-expect-error A cache's options are checked.
  cachePolicy({ cacheConfiguration: { maximumSise: 1 } });
});

test("a replacer's key is a value or a function of the exchange", () => {
  replaceBody('cache://a', 42);
  replaceBody('cache://a', (exchange) => expectTypeOf(exchange).toEqualTypeOf<Exchange>());
  // @ts-expect-error Nothing is cached under null.
  replaceBody('cache://a', null);
});
