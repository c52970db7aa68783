// The timed loops. Each takes a batch of keys and returns how many were found.

export function get(cache, keys) {
  let hits = 0;
  for (let at = 0; at < keys.length; at++) if (cache.get(keys[at]) !== undefined) hits++;
  return hits;
}

export function set(cache, keys) {
  for (let at = 0; at < keys.length; at++) cache.set(keys[at], at);
  return 0;
}

export function setWithTtl(cache, keys) {
  for (let at = 0; at < keys.length; at++) cache.set(keys[at], at, { ttl: 60_000 + (at & 0xffff) });
  return 0;
}

export function readThrough(cache, keys) {
  let hits = 0;
  for (let at = 0; at < keys.length; at++) {
    const key = keys[at];
    if (cache.get(key) !== undefined) hits++;
    else cache.set(key, at);
  }
  return hits;
}

export function readThroughBuildingKeys(cache, ids) {
  let hits = 0;
  for (let at = 0; at < ids.length; at++) {
    const key = `user:${ids[at]}`;
    if (cache.get(key) !== undefined) hits++;
    else cache.set(key, at);
  }
  return hits;
}

export function readThroughInTurn(caches, keys) {
  let hits = 0;
  for (let at = 0; at < keys.length; at++) {
    const cache = caches[at % caches.length];
    const key = keys[at];
    if (cache.get(key) !== undefined) hits++;
    else cache.set(key, at);
  }
  return hits;
}

export async function awaitEach(getOrLoad, keys) {
  for (let at = 0; at < keys.length; at++) await getOrLoad(keys[at]);
  return 0;
}

export async function awaitGet(cache, keys) {
  for (let at = 0; at < keys.length; at++) await cache.get(keys[at]);
  return 0;
}

export function callWithOne(memoized, keys) {
  let hits = 0;
  for (let at = 0; at < keys.length; at++) if (memoized(keys[at]) !== undefined) hits++;
  return hits;
}

export function callWithThree(memoized, triples) {
  let hits = 0;
  for (let at = 0; at < triples.length; at++) {
    const { city, page, isOpen } = triples[at];
    if (memoized(city, page, isOpen) !== undefined) hits++;
  }
  return hits;
}

export function callWithOptions(memoized, triples) {
  let hits = 0;
  for (let at = 0; at < triples.length; at++) {
    const { city, page, isOpen } = triples[at];
    if (memoized({ city, page, isOpen }) !== undefined) hits++;
  }
  return hits;
}
