import { type ContextStorage, createContextStorage } from '../../support/async-context.js';
import { isThenable } from '../../support/checks.js';
import { ifSupported } from '../../support/host-apis.js';
import { isRequestBound } from '../../time/host.js';

/**
 * Tells whether the running code was called by a cache, which may be waiting for it. Such code must
 * not be made to wait for synchronous listeners, since one of those may be waiting for that cache.
 * It is one record for all caches, because the wait can go round through several.
 *
 * Knowing this after an `await` takes `AsyncLocalStorage`, and so a host that has it.
 */

/** One call of a user's listener, processor, writer or loader. */
interface Visit {
  /** Whether an operation may be waiting for it. */
  readonly isAwaited: boolean;
  /** For a listener, whose it is. */
  readonly listensTo: object | undefined;
  readonly parent: Visit | undefined;
  isOver: boolean;
}

let onStack: Visit | undefined;
/** `null` if the host has none. */
let storage: ContextStorage<Visit> | null | undefined;
let visitsUnderWay = 0;
let synchronousListeners = 0;

function isWithin(matches: (visit: Visit) => boolean): boolean {
  for (let visit = onStack ?? storage?.getStore(); visit; visit = visit.parent) {
    if (!visit.isOver && matches(visit)) return true;
  }
  return false;
}

export const mayWaitForListeners = (): boolean => !isWithin((visit) => visit.isAwaited);

export const isInListenerOf = (cache: object): boolean =>
  isWithin((visit) => visit.listensTo === cache);

export function countSynchronousListeners(change: 1 | -1): void {
  synchronousListeners += change;
}

/** Runs a user's callback. What it returns comes back as a promise only if it was one. */
export function visit<T>(callback: () => T, isAwaited: boolean, listensTo?: object): T {
  const outer = onStack;
  let parent = outer ?? storage?.getStore();
  // Listeners that set each other off would otherwise build a chain without end.
  while (parent?.isOver) parent = parent.parent;
  const own: Visit = { isAwaited, listensTo, parent, isOver: false };
  const end = (): void => {
    own.isOver = true;
    // While it is enabled, it slows every promise on Node 20. On workerd, disabling throws.
    if (--visitsUnderWay === 0 && !isRequestBound()) ifSupported(() => storage?.disable?.());
  };
  if (storage === undefined) storage = createContextStorage() ?? null;
  visitsUnderWay++;
  onStack = own;
  let result: T | undefined;
  try {
    result = storage ? storage.run(own, callback) : callback();
    return isThenable(result) ? (Promise.resolve(result).finally(end) as T) : result;
  } finally {
    onStack = outer;
    if (!isThenable(result)) end();
  }
}

/** Marks a processor, writer or loader as awaited. With no synchronous listener, it need not be. */
export function awaited<Args extends unknown[], T>(callback: (...args: Args) => T) {
  return (...args: Args): T =>
    synchronousListeners === 0 ? callback(...args) : visit(() => callback(...args), true);
}
