import { checkIterable, isReference } from '../support/checks.js';
import { mustBe } from '../support/wording.js';
import { keysAsYielded } from './changed-keys.js';
import type { Identifier, Keyed } from './identity.js';

// What the bulk operations of every kind of cache have in common.

/** The keys with their identities, without repeats, in order. */
export function distinct<K>(engine: Identifier<K>, keys: Iterable<K>): Keyed<K>[] {
  const byId = new Map<unknown, K>();
  for (const key of readKeys(engine, keys)) {
    const id = engine.identify(key);
    if (!byId.has(id)) byId.set(id, key);
  }
  return [...byId];
}

export function readKeys<K>(engine: Identifier<K>, keys: Iterable<K>): K[] {
  return keysAsYielded(engine, checkIterable(keys, 'keys'));
}

export function readPairs<K, V>(
  engine: Identifier<K>,
  entries: Iterable<readonly [K, V | undefined]>,
): [K, V | undefined][] {
  const values: (V | undefined)[] = [];
  const keys = keysAsYielded(engine, checkIterable(entries, 'entries'), (pair) => {
    if (!(isReference(pair) && 0 in pair)) {
      throw new TypeError(mustBe('Each entry', 'a [key, value] pair', pair));
    }
    values.push(pair[1]);
    return pair[0];
  });
  return keys.map((key, at) => [key, values[at]]);
}

/** Pairs the keys with their values, leaving out those that have none. */
export function present<K, V>(
  keyed: readonly Keyed<K>[],
  values: readonly (V | undefined)[],
): Map<K, V> {
  const found = new Map<K, V>();
  for (const [at, value] of values.entries()) {
    if (value !== undefined) found.set(keyed[at][1], value);
  }
  return found;
}

/** Fills the gaps in `cached`, the values of `keyed`, by loading. */
export async function complete<K, V>(
  keyed: readonly Keyed<K>[],
  cached: readonly (V | undefined)[],
  load: (missing: Keyed<K>[]) => Promise<(V | undefined)[]>,
): Promise<(V | undefined)[]> {
  const loaded = (await load(keyed.filter((_, at) => cached[at] === undefined))).values();
  return cached.map((value) => (value === undefined ? loaded.next().value : value));
}
