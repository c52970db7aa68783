import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { Redis } from 'ioredis';
import { afterAll, beforeAll, onTestFinished } from 'vitest';
import { createCacheHandler } from '../../src/next/index.js';
import { redisStore } from '../../src/stores/redis/index.js';
import { HOST, startRedis } from '../stores/redis-servers.js';

export const PATIENTLY = { timeout: 30_000, interval: 10 };
export const now = () => performance.timeOrigin + performance.now();

let lastName = 0;
/** Handlers with the same options share their revalidations, so each test has its own name. */
export const newName = () => `site-${++lastName}`;

/** A build with these files, as a handler's context gives it. */
export function folderWith(files) {
  const folder = mkdtempSync(join(tmpdir(), 'cortado-next-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  for (const [name, text] of Object.entries({ '.next/BUILD_ID': 'one', ...files })) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
  return { serverDistDir: join(folder, '.next/server') };
}

export const entryOf = (text, fields = {}) => ({
  value: new Response(text).body,
  tags: [],
  stale: 300,
  timestamp: now(),
  revalidate: 900,
  expire: 3600,
  ...fields,
});

/** A `"use cache"` handler, and the calls that Next.js makes on it. */
export function functionsOf(options = {}) {
  const errors = [];
  const handler = createCacheHandler({
    name: newName(),
    onError: (error) => errors.push(error),
    ...options,
  });
  /** The text, with a question mark if it is stale. */
  const get = async (key, softTags = []) => {
    const entry = await handler.get(key, softTags);
    return entry && (await new Response(entry.value).text()) + (entry.revalidate < 0 ? '?' : '');
  };
  const set = (key, text, fields = {}) => handler.set(key, Promise.resolve(entryOf(text, fields)));
  /** The cached text, or else `text`, which is stored. */
  const read = async (key, text, tags = [], softTags = []) => {
    const found = await get(key, softTags);
    if (found === undefined) await set(key, text, { tags });
    return found ?? text;
  };
  return { handler, errors, get, set, read };
}

/** A Redis for the file's tests. Each call of `store` gives the option of another instance. */
export function useRedis() {
  const redis = {
    server: undefined,
    store(options = {}) {
      const client = new Redis({ host: HOST, port: redis.server.port, retryStrategy: () => 20 });
      client.on('error', () => {});
      const store = redisStore({ client, timeout: '20s', ...options });
      const connections = [];
      onTestFinished(async () => {
        await Promise.all(connections.map((connection) => connection.close()));
        client.disconnect();
      });
      return () => ({
        ...store,
        open(name, owner) {
          connections.push(store.open(name, owner));
          return connections.at(-1);
        },
      });
    },
  };
  beforeAll(async () => {
    redis.server = await startRedis();
  });
  afterAll(() => redis.server.stop());
  return redis;
}
