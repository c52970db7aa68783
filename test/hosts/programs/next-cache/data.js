// Each way to cache what the test's origin says. The id is also the tag.
import { cacheLife, cacheTag, unstable_cache } from 'next/cache';

const urlOf = (id) => `${process.env.ORIGIN}/${id}`;

export async function ask(id, init) {
  const response = await fetch(urlOf(id), init);
  if (!response.ok) throw new Error(`The origin failed for ${id}.`);
  return response.text();
}

export async function cached(id) {
  'use cache';
  cacheLife('hours');
  cacheTag(id);
  return ask(id);
}

async function cachedInHalves(id) {
  'use cache';
  cacheLife('hours');
  cacheTag(id);
  return { first: 'sent', second: ask(id) };
}

export const READERS = {
  function: cached,
  stream: async (id) => (await cachedInHalves(id)).second,
  fetch: (id) => ask(id, { cache: 'force-cache', next: { tags: [id] } }),
  unstable: (id) => unstable_cache(() => ask(id), [id], { tags: [id] })(),
};
