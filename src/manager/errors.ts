import { CortadoError } from '../support/errors.js';
import { isError } from '../support/kinds.js';
import { describe } from '../support/wording.js';

const NAMED_FAILURES = 5;

const messageOf = (error: unknown): string => (isError(error) ? error.message : describe(error));

/** `createCache` was given a name that is in use or configured. */
export class CacheExistsError extends CortadoError {
  override readonly name = 'CacheExistsError';
  readonly code = 'CORTADO_CACHE_EXISTS';

  constructor(cacheName: string) {
    super(`Cache ${describe(cacheName)} exists already. Use getCache or getOrCreateCache.`);
  }
}

/** The manager was used after `close()`. */
export class ManagerClosedError extends CortadoError {
  override readonly name = 'ManagerClosedError';
  readonly code = 'CORTADO_MANAGER_CLOSED';

  constructor() {
    super('The cache manager is closed.');
  }
}

/** A cache's options name something that the manager's `registry` lacks. */
export class UnknownNameError extends CortadoError {
  override readonly name = 'UnknownNameError';
  readonly code = 'CORTADO_UNKNOWN_NAME';
}

/** The writer failed. The keys in `failures` are unchanged in the cache, and the others are changed. */
export class CacheWriterError<K = unknown> extends CortadoError {
  override readonly name = 'CacheWriterError';
  readonly code = 'CORTADO_WRITER';
  /** What the writer threw for each key. `cause` is the first. */
  readonly failures: ReadonlyMap<K, unknown>;

  constructor(failures: ReadonlyMap<K, unknown>) {
    const [cause] = failures.values();
    const keys = [...failures.keys()].slice(0, NAMED_FAILURES).map(describe).join(', ');
    const rest =
      failures.size > NAMED_FAILURES ? ` and ${failures.size - NAMED_FAILURES} more` : '';
    super(`The writer failed for ${keys}${rest}: ${messageOf(cause)}`, { cause });
    this.failures = failures;
  }
}

/** A synchronous listener failed. The change was made, and the other listeners have run. */
export class CacheListenerError extends CortadoError {
  override readonly name = 'CacheListenerError';
  readonly code = 'CORTADO_LISTENER';
  /** What each failed listener threw. `cause` is the first. */
  readonly errors: readonly unknown[];

  constructor(errors: readonly unknown[]) {
    super(`The change was made, but a listener failed: ${messageOf(errors[0])}`, {
      cause: errors[0],
    });
    this.errors = errors;
  }
}

/** A listener or an `events()` loop fell so far behind that events were dropped. */
export class EventOverflowError extends CortadoError {
  override readonly name = 'EventOverflowError';
  readonly code = 'CORTADO_EVENT_OVERFLOW';
  /** How many were dropped since the last such error. */
  readonly dropped: number;

  constructor(dropped: number, limit: number) {
    super(
      `An event queue overflowed at ${limit} events, and ${dropped} more were dropped. ` +
        'Handle events faster, filter them, or raise maxQueuedEvents.',
    );
    this.dropped = dropped;
  }
}
