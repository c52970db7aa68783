import { cacheLife, cacheTag, unstable_cache } from 'next/cache';

/** Each call gives other text, so the client can tell a hit. */
const compute = async (id) =>
  Array.from({ length: 50 }, (_, at) => `Product ${id}-${at} ${crypto.randomUUID()}`);

export async function fromFunction(id) {
  'use cache';
  cacheLife('days');
  cacheTag('products');
  return compute(id);
}

export const fromData = unstable_cache(compute, [], { tags: ['products'] });
