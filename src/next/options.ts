import { Background } from '../cache/background.js';
import type { ErrorContext } from '../cache/options.js';
import type { Store } from '../stores/store.js';
import { checkFunction, checkLimit, checkOptionNames, checkString } from '../support/checks.js';
import { exactClock } from '../time/clock.js';

/** The options of both handlers. Give both the same object. */
export interface NextCacheOptions {
  /**
   * Gives the store that instances share. It is called on first use, and never by `next build` or
   * `next dev`. Until it has given one, the handler works in memory.
   */
  store?: (() => Store | undefined | PromiseLike<Store | undefined>) | undefined;
  /** Keeps sites apart in one store. Default: `'next'`. */
  name?: string | undefined;
  /** The bound on this handler's entries in memory. Default: 50 MiB. */
  maximumBytes?: number | undefined;
  /** Gets the store's failures, none of which fails a request. Default: `console.error`. */
  onError?: ((error: unknown, context: ErrorContext<unknown>) => unknown) | undefined;
}

export interface Settings {
  readonly store: NextCacheOptions['store'];
  readonly name: string;
  readonly maximumBytes: number;
  /** Never throws. */
  readonly onError: (error: unknown, context?: ErrorContext<unknown>) => void;
}

export function readOptions(options: NextCacheOptions, owner: string): Settings {
  checkOptionNames(options, owner, ['store', 'name', 'maximumBytes', 'onError']);
  const { store, name = 'next', maximumBytes = 50 * 2 ** 20, onError } = options;
  if (store !== undefined) checkFunction(store, 'store');
  if (onError !== undefined) checkFunction(onError, 'onError');
  const background = new Background<unknown>({ onError }, exactClock);
  return {
    store,
    name: checkString(name, 'name'),
    maximumBytes: checkLimit(maximumBytes, 'maximumBytes'),
    onError: (error, context = { source: 'store', key: undefined }) =>
      background.report(error, context),
  };
}
