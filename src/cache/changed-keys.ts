// With `keyOf`, a key object stands for an identity only until its owner changes it, as a query
// that is reused for the next page is. So whatever uses a key later than the call checks it first.
import { isReference, isSame } from '../support/checks.js';
import { ifSupported } from '../support/host-apis.js';
import { isPlainObject } from '../support/kinds.js';
import { snapshotOf } from '../support/snapshot.js';
import type { Identifier, Keyed } from './identity.js';

function mayChange<K>({ settings }: Identifier<K>, key: K): boolean {
  return settings.keyOf !== undefined && isReference(key);
}

/** Whether the key still has the identity that it was given with. */
export function isIntact<K>(engine: Identifier<K>, key: K, id: unknown): boolean {
  const { keyOf } = engine.settings;
  try {
    return keyOf === undefined || !isReference(key) || isSame(keyOf(key), id);
  } catch {
    return false;
  }
}

/** A copy to fall back on, if the key is of a kind that can change. */
export function spareOf<K>(engine: Identifier<K>, key: K): K | undefined {
  return mayChange(engine, key) ? snapshotOf(key) : undefined;
}

/** Call before waiting for anything. */
export function withSpares<K>(
  engine: Identifier<K>,
  keyed: readonly Keyed<K>[],
): readonly Keyed<K>[] {
  if (engine.settings.keyOf === undefined) return keyed;
  return keyed.map(([id, key, spare]) => [id, key, spare ?? spareOf(engine, key)]);
}

/** The key itself if it is intact, or else its spare if that is, or else `undefined`. */
export function intactKey<K>(engine: Identifier<K>, [id, key, spare]: Keyed<K>): K | undefined {
  if (spare === undefined || isIntact(engine, key, id)) return key;
  return isIntact(engine, spare, id) ? spare : undefined;
}

/** The key to keep for as long as an entry lasts: a copy that no caller has, if it is plain data. */
export function ownCopyOf<K>(engine: Identifier<K>, key: K, id: unknown): K {
  const spare = spareOf(engine, key);
  const isData = isReference(spare) && (Array.isArray(spare) || isPlainObject(spare));
  return isData && isIntact(engine, spare, id) ? spare : key;
}

/** The key of each item. A generator may change one key to make the next: a copy then stands in. */
export function keysAsYielded<K, Item>(
  engine: Identifier<K>,
  items: Iterable<Item>,
  keyIn?: (item: Item) => K,
): K[] {
  const { keyOf } = engine.settings;
  if (!keyOf || 'length' in items || 'size' in items) return Array.from(items, keyIn as () => K);
  return Array.from(items, (item): Keyed<K> => {
    const key = (keyIn ? keyIn(item) : item) as K;
    // A key that `keyOf` refuses is for the operation to refuse, in its own words.
    return ifSupported(() => [keyOf(key), key, spareOf(engine, key)] as const) ?? [undefined, key];
  }).map((keyed) => {
    const key = intactKey(engine, keyed);
    if (key !== undefined || !keyed[2]) return key as K;
    throw new TypeError('A key was changed to make the next. Yield a new object for each.');
  });
}
