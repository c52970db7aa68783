import { expectTypeOf, test } from 'vitest';
import {
  type CacheEventSource,
  type CacheListener,
  createCacheManager,
  type ManagedCache,
} from '../../src/manager/index.js';

const manager = createCacheManager();

test('a loader gives a managed cache its types', () => {
  const cache = manager.createCache('a', {
    loader: async (id: string, { signal }) => ({ id, aborted: signal.aborted }),
  });
  expectTypeOf(cache).toEqualTypeOf<ManagedCache<string, { id: string; aborted: boolean }>>();
  expectTypeOf(cache.invoke('a', async (entry) => entry.exists)).toEqualTypeOf<Promise<boolean>>();
});

test('wrong use does not compile', () => {
  const cache = manager.createCache<string, number>('a', { lifetimes: { update: null } });
  // @ts-expect-error: the value is not a number
  void cache.set('a', 'one');
  // @ts-expect-error: a bound is not a registry name
  manager.createCache('b', { maximumSize: 'large' });
  // @ts-expect-error: a writer must be able to delete
  manager.createCache('c', { writer: { write() {} } });
});

test('a handler is sure of its source, and may be called by hand without one', () => {
  const listener: CacheListener<string, number> = {
    onCreated: (_events, { cacheName }) => expectTypeOf(cacheName).toEqualTypeOf<string>(),
    onRemoved: (_events: unknown[], _source: CacheEventSource) => {},
  };
  listener.onCreated?.([]);
  listener.onRemoved?.([], { cacheName: 'a' });
});

test('getOrLoadAll needs only its keys when it is passed on', () => {
  expectTypeOf<[string[]]>().toExtend<Parameters<ManagedCache<string, number>['getOrLoadAll']>>();
});
