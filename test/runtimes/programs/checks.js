// What every runtime must pass. Nothing here depends on how long a step takes.
import { createCache, LoadTimeoutError } from 'cortado';
import { cachedFetch } from 'cortado/http';
import { createCacheManager } from 'cortado/manager';
import { memoize } from 'cortado/memoize';
import { ManualClock } from 'cortado/testing';

const sleep = (delay) => new Promise((resolve) => setTimeout(resolve, delay));

/** Polls, which also keeps the process alive: the cache's own timers do not. */
async function until(condition) {
  for (let polls = 0; !condition(); polls++) {
    if (polls === 2000) throw new Error(`Never came true: ${condition}`);
    await sleep(10);
  }
}

/** Each returns what it saw. They get the URL of a server whose every answer is new. */
const CHECKS = {
  bound() {
    const cache = createCache({ maximumSize: 100 });
    const keys = Array.from({ length: 3000 }, (_, at) => [at, `key ${at}`, {}][at % 3]);
    return { isEachFound: keys.every((key) => cache.set(key, 1).get(key) === 1), size: cache.size };
  },

  expiry() {
    const clock = new ManualClock();
    const cache = createCache({ expireAfterWrite: '1m', clock }).set('a', 1).set('b', 2, '1h');
    clock.advance('1m');
    return [...cache];
  },

  async timer() {
    const removals = [];
    const onRemoval = (key, _value, cause) => removals.push([key, cause]);
    const cache = createCache({ expireAfterWrite: 20, onRemoval });
    cache.set('long', 1, '30d').set('short', 2);
    await until(() => removals.length > 0);
    return { removals, left: [...cache.keys()] };
  },

  async sharedLoad() {
    let loads = 0;
    const cache = createCache({ loader: () => sleep(5).then(() => ++loads) });
    const values = await Promise.all([cache.getOrLoad('a'), cache.getOrLoad('a')]);
    return [...values, cache.get('a')];
  },

  async batch() {
    const cache = createCache({
      bulkLoader: async (keys) => new Map(keys.map((key) => [key, keys.join('+')])),
      maxBatchSize: 2,
      maxConcurrentLoads: 1,
    });
    return Promise.all([1, 2, 3].map((key) => cache.getOrLoad(key)));
  },

  async refresh() {
    const cache = createCache({ refreshAfterWrite: 10, loader: async () => 'new' }).set('a', 'old');
    await until(() => cache.getEntry('a').age > 10);
    const served = cache.get('a');
    await until(() => cache.peek('a') !== 'old');
    return [served, cache.peek('a')];
  },

  async loadTimeout() {
    let signal;
    let failure;
    createCache({ loadTimeout: 10 })
      .getOrLoad('a', (_key, context) => {
        signal = context.signal;
        return new Promise(() => {});
      })
      .catch((error) => {
        failure = error;
      });
    await until(() => failure);
    return { isTimeout: failure instanceof LoadTimeoutError, isAborted: signal.aborted };
  },

  async manager() {
    const written = [];
    const manager = createCacheManager();
    const cache = manager.createCache('orders', {
      storeByValue: true,
      readThrough: true,
      loader: async (id) => ({ id, count: 0 }),
      writer: { write: (key) => void written.push(key), delete() {} },
    });
    (await cache.get(1)).count = 100;
    await cache.invoke(1, async (entry) => entry.set({ id: 1, count: entry.value.count + 1 }));
    const value = await cache.get(1);
    await manager.close();
    return { value, written };
  },

  async listeners() {
    const events = [];
    const cache = createCacheManager().createCache('orders');
    const note = async (batch) => void events.push(...batch.map(({ type }) => type));
    cache.addListener({ onCreated: note, onUpdated: note, synchronous: true });
    await cache.set(1, 'a');
    await cache.set(1, 'b');
    return events;
  },

  async memoize() {
    let calls = 0;
    const add = memoize(async (left, right) => `${left + right} from call ${++calls}`);
    return [...(await Promise.all([add(1, 2), add(1, 2)])), await add(2, 1)];
  },

  async cachedFetch(origin) {
    const get = cachedFetch(fetch, { maxWait: '1h' });
    const read = async () => {
      const response = await get(`${origin}/count`);
      const isHit = /^cortado; hit/.test(response.headers.get('cache-status'));
      return { body: await response.text(), isHit };
    };
    const shared = await Promise.all([read(), read()]);
    const hit = await read();
    await get.purgeAll();
    return [...shared, hit, await read()];
  },
};

export async function runChecks(origin) {
  const results = {};
  for (const [name, check] of Object.entries(CHECKS)) {
    try {
      results[name] = await check(origin);
    } catch (error) {
      results[name] = `${error}\n${error.stack}`;
    }
  }
  return results;
}
