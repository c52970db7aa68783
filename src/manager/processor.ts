import { type EntryOptions, readWriteOptions } from '../cache/call-options.js';
import type { WriteOptions } from '../cache/options.js';
import type { Duration } from '../time/duration.js';
import { awaited } from './events/scope.js';
import type { Guard, PendingCheck } from './guard.js';
import type { EntryProcessor, MutableEntry } from './managed-cache.js';

/** What a processor did, all told. */
export interface Processed<V, Result> {
  readonly result: Result;
  /** Its last `set` or `delete`. A deletion has no value. */
  readonly edit: { readonly value: V | undefined; readonly options: EntryOptions } | undefined;
  readonly wasRead: boolean;
}

/** Runs a processor on a private view of an entry whose value is `initial`. */
export async function runProcessor<K, V, Result>(
  processor: EntryProcessor<K, V, Result>,
  key: K,
  initial: V | undefined,
  guard: Guard<K, V>,
): Promise<Processed<V, Awaited<Result>>> {
  let current = guard.copy(initial);
  let edit: Processed<V, Result>['edit'];
  let check: PendingCheck;
  let wasRead = false;
  let wasSet = false;
  let isOver = false;

  function change(value: V | undefined, given?: WriteOptions | Duration): void {
    if (isOver) {
      throw new TypeError('The processor has returned, so its entry can no longer be changed.');
    }
    const options = readWriteOptions(given);
    check = guard.checkAll([], [value]);
    wasSet ||= value !== undefined;
    // Creating an entry and deleting it again comes to nothing.
    const isUndone = value === undefined && wasSet && initial === undefined;
    edit = isUndone ? undefined : { value: guard.copy(value), options };
    current = value;
  }

  const entry: MutableEntry<K, V> = Object.freeze({
    key,
    get exists() {
      return current !== undefined;
    },
    get value() {
      wasRead = true;
      return current;
    },
    set: change,
    delete: () => change(undefined),
  });
  try {
    const result = await awaited(processor)(entry);
    await check;
    return { result, edit, wasRead };
  } finally {
    isOver = true;
  }
}
