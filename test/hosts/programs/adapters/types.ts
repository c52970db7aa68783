// Each adapter fits its host's own types, with no cast.
import { ApolloServer } from '@apollo/server';
import type { KeyValueCache } from '@apollo/utils.keyvaluecache';
import { trace } from '@opentelemetry/api';
import { createCache } from 'cortado';
import { apolloCache, keyvStore, unstorageDriver } from 'cortado/adapters';
import { drizzleCache } from 'cortado/drizzle';
import { createCacheManager } from 'cortado/manager';
import { traceOpenTelemetry } from 'cortado/metrics';
import type { Cache as DrizzleCache } from 'drizzle-orm/cache/core';
import { Keyv, type KeyvStoreAdapter } from 'keyv';
import { Keyv as Keyv6 } from 'keyv-6';
import type { Driver } from 'unstorage';

for (const cache of [createCache<string, string>(), createCacheManager().createCache('a')]) {
  new Keyv(keyvStore(cache) satisfies KeyvStoreAdapter);
  new Keyv6(keyvStore(cache));
  unstorageDriver(cache) satisfies Driver;
  apolloCache(cache) satisfies KeyValueCache;
  new ApolloServer({ typeDefs: '', cache: apolloCache(cache) });
  drizzleCache(cache) satisfies DrizzleCache;
  traceOpenTelemetry(trace.getTracer('shop'), 'a', cache);
  // @ts-expect-error A cache is not a driver.
  cache satisfies Driver;
}
