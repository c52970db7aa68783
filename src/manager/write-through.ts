import type { CacheWriter } from './definitions/options.js';
import { awaited } from './events/scope.js';
import type { Guard } from './guard.js';

/** A value to save, or with `undefined` a key to delete. */
interface Edit<K, V> {
  readonly key: K;
  readonly value: V | undefined;
}

/** Gives edits to the writer, and returns what it threw for each key that failed. */
export async function writeThrough<K, V>(
  writer: CacheWriter<K, V>,
  guard: Guard<K, V>,
  edits: readonly Edit<K, V>[],
  inBulk: boolean,
): Promise<Map<K, unknown>> {
  const saves = new Map<K, V>();
  const deletions = new Set<K>();
  for (const { key, value } of edits) {
    if (value === undefined) deletions.add(key);
    else saves.set(key, guard.copy(value));
  }
  const failures = new Map<K, unknown>();

  async function attempt(keys: Map<K, V> | Set<K>, call: () => unknown): Promise<void> {
    const all = [...keys.keys()];
    try {
      await awaited(call)();
    } catch (error) {
      // A writer that ticked off every key and still threw, say on commit, has saved none.
      for (const key of keys.size > 0 ? keys.keys() : all) failures.set(key, error);
    }
  }

  if (inBulk && writer.writeAll && saves.size > 0) {
    await attempt(saves, () => writer.writeAll?.(saves));
  } else {
    // One at a time, so that a large bulk operation does not flood the backend.
    for (const [key, value] of saves) await attempt(new Set([key]), () => writer.write(key, value));
  }
  if (inBulk && writer.deleteAll && deletions.size > 0) {
    await attempt(deletions, () => writer.deleteAll?.(deletions));
  } else {
    for (const key of deletions) await attempt(new Set([key]), () => writer.delete(key));
  }
  return failures;
}
