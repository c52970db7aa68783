// Uses each portable entry as an application does, on the host's own timers and promises.
import { createCache } from 'cortado';
import { createCacheManager } from 'cortado/manager';
import { memoize } from 'cortado/memoize';
import { cachePolicy, createExchange } from 'cortado/route';

const sleep = (delay) => new Promise((resolve) => setTimeout(resolve, delay));

/** The cache's timers hold no process open, so this polls on one that does. */
async function until(isDone) {
  while (!isDone()) await sleep(2);
}

/** `wrap` is given each cache and manager, as a store of state or a tracer would be. */
export async function exercise(wrap = (subject) => subject) {
  const create = (options) => wrap(createCache(options));
  const manager = wrap(createCacheManager());
  const found = {
    ...(await exerciseCore(create)),
    ...(await exerciseNamedCaches((name, options) => wrap(manager.createCache(name, options)))),
    memoize: exerciseMemoize(),
    route: await exerciseRoute(create()),
  };
  await manager.close();
  return found;
}

async function exerciseCore(create) {
  const bounded = create({ maximumSize: 10 });
  for (let id = 0; id < 100; id++) bounded.set(id, { id });

  const expiry = [];
  const timed = create({ onRemoval: (key, _value, cause) => expiry.push(`${key} ${cause}`) });
  timed.set('short', 1, 5).set('long', 2, '1h');
  await until(() => expiry.length > 0);
  timed.close();

  let loads = 0;
  const shared = create({ loader: () => sleep(1).then(() => ++loads) });
  const sharedLoad = await Promise.all([shared.getOrLoad(1), shared.getOrLoad(1)]);

  const rowOf = (id) => sleep(1).then(() => (id === 1 ? 'row 1' : Promise.reject(`no row ${id}`)));
  const rows = create({ bulkLoader: async (ids) => new Map(ids.map((id) => [id, rowOf(id)])) });
  const batch = await Promise.all([1, 2].map((id) => rows.getOrLoad(id).catch(String)));

  const refreshing = create({ refreshAfterWrite: 0, loader: async () => 'new' }).set(1, 'old');
  const old = refreshing.get(1);
  await Promise.all(refreshing.policy.refresh.inFlight().values());

  let loadTimeout;
  const hung = create({ loadTimeout: 5 }).getOrLoad(1, () => new Promise(() => {}));
  hung.catch((error) => {
    loadTimeout = error.code;
  });
  await until(() => loadTimeout);

  const refresh = [old, refreshing.peek(1)];
  return { bound: bounded.size, expiry, sharedLoad, batch, refresh, loadTimeout };
}

async function exerciseNamedCaches(create) {
  const written = [];
  const events = [];
  const writer = { write: async (key, value) => written.push(`${key}=${value}`), delete() {} };
  const counts = create('counts', { writer });
  counts.addListener({
    synchronous: true,
    onCreated: ([{ key }], source) => events.push(`${key} created in ${source?.cacheName}`),
  });
  const outcomes = await counts.invokeAll(['a', 'b'], async (entry) => {
    await sleep(1);
    if (entry.key === 'b') throw 'refused';
    entry.set(1);
    return entry.value;
  });

  const dates = create('dates', { storeByValue: true, valueType: Date });
  await dates.set('at', new Date(1_000));
  const comparisons = [
    await dates.compareAndSet('at', await dates.get('at'), new Date(1_500)),
    await dates.compareAndSet('at', new Date(1_000), new Date(0)),
  ];

  dates.addListener({
    synchronous: true,
    onRemoved() {
      throw new Error('The listener failed.');
    },
  });
  const listenerFailure = await dates.delete('at').catch((error) => error.code);
  return { processors: [...outcomes.values()], written, events, comparisons, listenerFailure };
}

function exerciseMemoize() {
  let runs = 0;
  const search = memoize(() => ++runs);
  const filter = (time) => ({
    since: new Date(time),
    ids: new Set([1]),
    url: new URL('file:///a'),
  });
  return [search(filter(1)), search(filter(1)), search(filter(2))];
}

async function exerciseRoute(cache) {
  let orders = 0;
  const findOrder = cachePolicy({ cache }).wrap(async (exchange) => {
    exchange.body = `order ${++orders}`;
  });
  const exchanges = [createExchange({ id: 7 }), createExchange({ id: 7 })];
  for (const exchange of exchanges) await findOrder(exchange);
  return exchanges.map(({ body }) => body);
}
