import { outsideRequests } from '../support/async-context.js';
import type { NextCacheHandler, UseCacheEntry } from './contracts.js';
import { Entries, MAXIMUM_WAIT } from './entries.js';
import { type NextCacheOptions, readOptions } from './options.js';
import { now, within } from './time.js';

type Result = Omit<UseCacheEntry, 'value'> & { bytes: Uint8Array };

/**
 * The handler of `"use cache"`, to be the default export of a module in `cacheHandlers`.
 *
 * @example
 * export default createCacheHandler({ store: () => redisStore({ client: new Redis(url) }) });
 */
export function createCacheHandler(options: NextCacheOptions = {}): NextCacheHandler {
  const entries = new Entries<Result>(readOptions(options, 'createCacheHandler'), 'functions');
  const { site } = entries;
  /** Next.js asks that a get wait for a set of its key that has begun. */
  const pendingSets = new Map<string, Promise<unknown>>();

  async function get(key: string, softTags: string[]): Promise<UseCacheEntry | undefined> {
    const pending = pendingSets.get(key);
    if (pending) await pending;
    const found = await entries.get(key, { tags: softTags });
    if (found === undefined) return undefined;
    const { bytes, ...entry } = found.content;
    const value = new ReadableStream<Uint8Array>({
      start(controller) {
        controller.enqueue(bytes);
        controller.close();
      },
    });
    // Past its `revalidate`, an entry is served while Next.js computes the next.
    return { ...entry, value, revalidate: found.isStale ? -1 : entry.revalidate };
  }

  async function store(key: string, pendingEntry: Promise<UseCacheEntry>): Promise<void> {
    // Next.js reports the function's failure itself.
    const content = await readResult(pendingEntry).catch(() => undefined);
    if (content === undefined) return entries.abandon(key);
    const { tags, timestamp, expire } = content;
    await entries.set(key, timestamp, {
      content,
      tags,
      lifetime: timestamp + expire * 1000 - now(),
    });
  }

  function set(key: string, pendingEntry: Promise<UseCacheEntry>): Promise<void> {
    const stored = store(key, pendingEntry);
    const pending = within(MAXIMUM_WAIT, stored).then(() => {
      if (pendingSets.get(key) === pending) pendingSets.delete(key);
    });
    pendingSets.set(key, pending);
    return stored;
  }

  // In a prerender's context, Next.js takes a look at the clock for a sign that the page is dynamic.
  return {
    get: (key, softTags = []) => outsideRequests(() => get(key, softTags)),
    set: (key, pendingEntry) => outsideRequests(() => set(key, pendingEntry)),
    refreshTags: () => outsideRequests(() => site.refresh()),
    getExpiration: async () => Infinity,
    updateTags: (tags, durations) => outsideRequests(() => site.revalidate(tags, durations)),
  };
}

async function readResult(pendingEntry: Promise<UseCacheEntry>): Promise<Result> {
  const { value, tags, stale, timestamp, expire, revalidate } = await pendingEntry;
  const bytes = new Uint8Array(await new Response(value).arrayBuffer());
  return { bytes, tags: [...tags], stale, timestamp, expire, revalidate };
}
