// Named caches over Redis as an application makes them, for tests that judge by what callers see.
import { randomUUID } from 'node:crypto';
import { expect, onTestFinished } from 'vitest';
import { createCacheManager } from '../../src/manager/index.js';
import { type RedisStoreOptions, redisStore } from '../../src/stores/redis/index.js';
import { eventually } from './fixture.js';
import { PATIENT } from './redis-site.js';

/** Returns a function that opens one more node of a new cache. */
export function fleet(defaults: Partial<RedisStoreOptions> = {}) {
  const prefix = randomUUID();
  const open = (client, storeOptions: Partial<RedisStoreOptions> = {}, options = {}) => {
    const errors: Error[] = [];
    const cache = createCacheManager().createCache<unknown, unknown>('test', {
      maximumSize: 1_000,
      onError: (error) => void errors.push(error as Error),
      store: redisStore({ client, prefix, ...PATIENT, ...defaults, ...storeOptions }),
      ...options,
    });
    onTestFinished(() => cache.close());
    return { cache, errors };
  };
  return Object.assign(open, { prefix });
}

export type Node = ReturnType<ReturnType<typeof fleet>>;

export const coherent = ({ cache }: Node) =>
  eventually(() => expect(cache.storeStatus()?.isCoherent).toBe(true));

/** Shows that the reader serves from memory, and that the writer's notice replaces its copy. */
export async function hears(reader: Node, writer: Node, key: unknown = 'heard'): Promise<void> {
  const [before, after] = [randomUUID(), randomUUID()];
  await writer.cache.set(key, before);
  await eventually(async () => {
    const reads = reader.cache.storeStatus()?.readCount;
    expect(await reader.cache.get(key)).toBe(before);
    expect(reader.cache.storeStatus()?.readCount).toBe(reads);
  });
  await writer.cache.set(key, after);
  await eventually(async () => expect(await reader.cache.get(key)).toBe(after));
}
