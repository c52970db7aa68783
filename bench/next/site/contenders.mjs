const url = process.env.REDIS_URL;

/** The least that a handler can do, which shows what Next.js charges for having one. */
function bare() {
  const entries = new Map();
  class Pages {
    get = async (key) => entries.get(key) ?? null;
    async set(key, value, { cacheControl }) {
      entries.set(key, { value, cacheControl, lastModified: Date.now() });
    }
    resetRequestCache() {}
  }
  const functions = {
    async get(key) {
      const entry = entries.get(key);
      return entry && { ...entry, value: ReadableStream.from([entry.value]) };
    },
    async set(key, pending) {
      const entry = await pending;
      const value = new Uint8Array(await new Response(entry.value).arrayBuffer());
      entries.set(key, { ...entry, value });
    },
    refreshTags: async () => {},
    getExpiration: async () => 0,
  };
  return { Pages, functions };
}

async function cortado() {
  const next = await import('../../../dist/esm/next/index.js');
  const { redisStore } = await import('../../../dist/esm/redis.js');
  const { Redis } = await import('ioredis');
  const options = { store: () => redisStore({ client: new Redis(url) }) };
  return {
    Pages: next.createIncrementalCacheHandler(options),
    functions: next.createCacheHandler(options),
  };
}

/** As in its README's quick start. It has no handler for "use cache". */
async function fortedigital() {
  const { CacheHandler } = await import('@fortedigital/nextjs-cache-handler');
  const strings = await import('@fortedigital/nextjs-cache-handler/redis-strings');
  const { createClient } = await import('@redis/client');
  const client = await createClient({ url }).connect();
  CacheHandler.onCreation(() => ({ handlers: [strings.default({ client })] }));
  return { ...bare(), Pages: CacheHandler };
}

export const handlers = await { bare, cortado, fortedigital }[process.env.CONTENDER]();
