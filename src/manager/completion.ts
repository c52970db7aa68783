// A named cache's load is complete when its value is stored and the synchronous listeners know.
import type { Background } from '../cache/background.js';
import { type CallOptions, NO_OPTIONS } from '../cache/call-options.js';
import type { Completion, Load } from '../loading/load.js';
import type { Loads } from '../loading/loads.js';
import type { HandedOff } from './backend.js';
import { mayWaitForListeners } from './events/scope.js';

/** For a caller who wants the load made, and has no use for a stale value in its place. */
export const PATIENT = { ...NO_OPTIONS, softTimeout: Infinity };

export function completionOf<K, V>(load: Load<K, V>): Completion {
  load.completion ??= {};
  return load.completion;
}

/** A listener that joins a load must not wait for that load's events, which wait for it. */
export function afterCompletion<K, V>(
  load: Load<K, V>,
  result: Promise<V | undefined>,
  { onSource }: CallOptions<K, V>,
): Promise<V | undefined> {
  const completion = completionOf(load);
  const waitsForListeners = mayWaitForListeners();
  completion.isAwaited ||= waitsForListeners;
  return result.then((value) => {
    if (completion.adoptedAge !== undefined) onSource?.('store', completion.adoptedAge);
    const rest = waitsForListeners ? completion.delivered : completion.stored;
    return rest ? rest.then(() => value) : value;
  });
}

/** Gives the failure of `delivered` to the callers who wait for it, or else to `onError`. */
export function complete<K, V>(
  load: Load<K, V>,
  delivered: Promise<unknown> | undefined,
  background: Background<K>,
): void {
  const completion = completionOf(load);
  completion.delivered = delivered;
  if (delivered && !completion.isAwaited) {
    background.follow(delivered, { source: 'listener', key: load.key });
  }
}

/** A change to the key is under way, and counts as newer than the load, unless it asked for it. */
export function giveWay<K, V>(load: Load<K, V>, loads: Loads<K, V>): void {
  load.completion?.handOff?.();
  loads.revoke(load.id);
}

/** Loads a key whose lock the caller holds. `onHandOff` is called if the value may be stored. */
export async function loadForLockHolder<K, V>(
  loads: Loads<K, V>,
  key: K,
  id: unknown,
  onHandOff?: () => void,
): Promise<HandedOff<V>> {
  // A change should rest on a stale value only if there is no other to be had.
  const loaded = loads.load(key, id, PATIENT);
  const load = loads.find(id);
  let mayStore = false;
  if (load) {
    completionOf(load).handOff = () => {
      mayStore = true;
      onHandOff?.();
    };
  }
  const value = await loaded;
  return { value, options: mayStore ? load : undefined };
}
