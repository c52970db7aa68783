import { expectTypeOf, test } from 'vitest';
import {
  type Cache,
  type CacheEntry,
  type CacheOptions,
  createCache,
  createInterner,
  type EvictionCause,
  estimateBytes,
  type LoadingCache,
  parseSpec,
  type RemovalCause,
} from '../../src/index.js';
import { ManualClock } from '../../src/testing.js';

interface User {
  name: string;
}

declare function fetchUser(id: string, options?: { signal: AbortSignal }): Promise<User>;
declare function findUser(id: string): Promise<User | undefined>;
declare function fetchUsers(ids: string[]): Promise<Map<string, User>>;
declare const user: User;

test('a loader gives the key and value types', () => {
  type Users = LoadingCache<string, User>;
  expectTypeOf(createCache({ loader: (id: string) => fetchUser(id) })).toEqualTypeOf<Users>();
  expectTypeOf(createCache({ loader: (_id: string) => user })).toEqualTypeOf<Users>();
  const users = createCache({
    maximumSize: 10_000,
    expireAfterWrite: '10m',
    loader: (id: string, { signal }) => fetchUser(id, { signal }),
  });
  expectTypeOf(users).toEqualTypeOf<Users>();
  expectTypeOf(users.getOrLoad('ada')).toEqualTypeOf<Promise<User>>();
  expectTypeOf(users.getOrLoad('ada', { maxAge: '30s' })).toEqualTypeOf<Promise<User>>();
  expectTypeOf(users.getOrLoad('ada', findUser)).toEqualTypeOf<Promise<User | undefined>>();
  expectTypeOf(users.get('ada')).toEqualTypeOf<User | undefined>();
  expectTypeOf(users).toExtend<Cache<string, User>>();
});

test('a loader that may find nothing makes getOrLoad say so', () => {
  const users = createCache({ loader: findUser });
  expectTypeOf(users.getOrLoad('ada')).toEqualTypeOf<Promise<User | undefined>>();
  expectTypeOf(users.getOrLoadAll(['ada'])).toEqualTypeOf<Promise<Map<string, User>>>();
  expectTypeOf(createCache({ bulkLoader: fetchUsers })).toEqualTypeOf<Cache<string, User>>();
});

test('the loader may use its context, whatever it returns', () => {
  const found = createCache({
    loader: (id: string, { signal }) => (signal.aborted ? undefined : findUser(id)),
  });
  expectTypeOf(found).toEqualTypeOf<Cache<string, User>>();
  const bulk = createCache({
    bulkLoader: (ids: string[], { signal }) => fetchUsers(signal.aborted ? [] : ids),
  });
  expectTypeOf(bulk).toEqualTypeOf<Cache<string, User>>();
  const declared = createCache<string, User>({
    loader(id, { oldValue }) {
      expectTypeOf(oldValue).toEqualTypeOf<User | undefined>();
      return oldValue ?? fetchUser(id);
    },
  });
  expectTypeOf(declared).toEqualTypeOf<LoadingCache<string, User>>();
});

test('generic code can pass options through', () => {
  const wrap = <K, V>(options: CacheOptions<K, V>) => createCache(options);
  expectTypeOf(wrap<string, User>({})).toEqualTypeOf<Cache<string, User>>();
});

test('other options take their types from the loader and do not widen them', () => {
  const users = createCache({
    ...parseSpec('maximumWeight=1000'),
    loader: fetchUser,
    weigher: estimateBytes,
    clock: new ManualClock(),
    expiry: (_id, value) => value.name.length,
    onRemoval(id, value, cause) {
      expectTypeOf([id, value, cause] as const).toEqualTypeOf<
        readonly [string, User, RemovalCause]
      >();
    },
    onEviction: (_id, _value, cause) => expectTypeOf(cause).toEqualTypeOf<EvictionCause>(),
  });
  expectTypeOf(users).toEqualTypeOf<LoadingCache<string, User>>();
});

test('results admit undefined only when it can happen', () => {
  const users = createCache<string, User>();
  expectTypeOf(users.getOrLoad('ada', fetchUser)).toEqualTypeOf<Promise<User>>();
  expectTypeOf(users.getOrLoad('ada', { loader: fetchUser, ttl: 5 })).toEqualTypeOf<
    Promise<User>
  >();
  expectTypeOf(users.getOrLoad('ada', findUser)).toEqualTypeOf<Promise<User | undefined>>();
  expectTypeOf(users.getOrInsertComputed('ada', () => user)).toEqualTypeOf<User>();
  expectTypeOf(users.compute('ada', (old) => old)).toEqualTypeOf<User | undefined>();
  expectTypeOf(users.getEntry('ada')).toEqualTypeOf<CacheEntry<string, User> | undefined>();
  expectTypeOf(new Map(users)).toEqualTypeOf<Map<string, User>>();
  expectTypeOf(users.policy.expiration.afterWrite).toEqualTypeOf<number>();
  expectTypeOf(users).toExtend<Disposable>();
  expectTypeOf(createInterner({ keyOf: (of: User) => of.name }).intern(user)).toEqualTypeOf<User>();
});

test('wrong use does not compile', () => {
  const users = createCache({ loader: fetchUser });
  // @ts-expect-error a misspelt option
  createCache({ maximumSise: 1 });
  // @ts-expect-error an unknown policy
  createCache({ evictionPolicy: 'random' });
  // @ts-expect-error a loader of the wrong values
  createCache<string, number>({ loader: fetchUser });
  // @ts-expect-error a bulk loader must give a Map
  createCache({ bulkLoader: async (ids: string[]) => ids });
  // @ts-expect-error a weigher cannot be asynchronous
  createCache({ maximumWeight: 1, weigher: async () => 1 });
  // @ts-expect-error afterCreate is required
  createCache({ expiry: { afterRead: () => 1 } });
  // @ts-expect-error the wrong key
  users.get(1);
  // @ts-expect-error the wrong value
  users.set('ada', 'Ada');
  // @ts-expect-error one tag is still a list
  users.set('ada', user, { tags: 'admin' });
  // @ts-expect-error a promise is not a loader
  users.getOrLoad('ada', fetchUser('ada'));
  // @ts-expect-error computing is synchronous
  users.getOrInsertComputed('ada', fetchUser);
  // @ts-expect-error the size is read-only
  users.size = 0;
});

test('a listener may name its own cache', () => {
  const cache = createCache<number, number>({ onRemoval: (key) => cache.delete(key + 1) });
  expectTypeOf(cache).toEqualTypeOf<Cache<number, number>>();
});

test('a load from a cache of unknown values has the type of its loader', async () => {
  expectTypeOf(await createCache().getOrLoad('a', async () => 1, '1m')).toEqualTypeOf<number>();
  const typed = createCache<string, string | number>();
  const loaded = await typed.getOrLoad('a', async (key) => key.length, { ttl: '1m' });
  expectTypeOf(loaded).toEqualTypeOf<string | number>();
  const generic = <V>(cache: Cache<string, V>, value: V): Promise<V> =>
    cache.getOrLoad('a', () => value);
  expectTypeOf(generic(typed, 1)).toEqualTypeOf<Promise<string | number>>();
});

test("a bulk loader's values may be promises", () => {
  const bulkLoader = async (ids: number[]) =>
    new Map(ids.map((id) => [id, Promise.resolve(`${id}`)]));
  expectTypeOf(createCache({ bulkLoader })).toEqualTypeOf<Cache<number, string>>();
});

test('getOrLoadAll needs only its keys when it is bound', () => {
  const cache = createCache<string, number>();
  expectTypeOf(cache.getOrLoadAll.bind(cache)).toBeCallableWith(['a']);
  expectTypeOf<[string[]]>().toExtend<Parameters<typeof cache.getOrLoadAll>>();
  void cache.getOrLoadAll(['a'], (key) => key.length, { ttl: '1m' });
});
