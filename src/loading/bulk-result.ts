import type { Identifier } from '../cache/identity.js';
import { isReference, isThenable } from '../support/checks.js';
import { mustBe } from '../support/wording.js';

/** What a bulk loader gave for each identity: a value, or the promise of one. */
export type BulkResult<V> = Map<unknown, V | undefined | Promise<V | undefined>>;

/** `asked` has the identity of each key that the loader was given, as it was at that time. */
export function readBulkResult<K, V>(
  host: Identifier<K>,
  asked: ReadonlyMap<K, unknown> | undefined,
  result: unknown,
): BulkResult<V> {
  const values = result as ReadonlyMap<K, V | undefined | PromiseLike<V | undefined>>;
  if (!isReference(values) || typeof values.get !== 'function' || !(Symbol.iterator in values)) {
    throw new TypeError(mustBe('The result of bulkLoader', 'a Map from key to value', values));
  }
  const pairs = Array.from(values, ([key, value]) => {
    if (!isThenable(value)) return [key, value as V | undefined] as const;
    const promise = Promise.resolve(value as PromiseLike<V | undefined>);
    // Nobody waits for a key that was not asked for, or whose load has ended.
    promise.catch(() => {});
    return [key, promise] as const;
  });
  const byId: BulkResult<V> = new Map();
  for (const [key, value] of pairs) byId.set(asked?.get(key) ?? host.identify(key), value);
  return byId;
}
