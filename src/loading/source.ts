import type { CallOptions } from '../cache/call-options.js';
import type { LoadedEntry } from '../cache/options.js';

/** Makes a read, and finds out where its value came from. */
export async function withSource<K, V>(
  options: CallOptions<K, V>,
  read: (options: CallOptions<K, V>) => V | undefined | Promise<V | undefined>,
): Promise<LoadedEntry<V>> {
  let origin: Omit<LoadedEntry<V>, 'value'> | undefined;
  const value = await read({
    ...options,
    onSource(source, age) {
      origin ??= { age, source };
    },
  });
  return { value: value as V, age: 0, source: 'load', ...origin };
}
