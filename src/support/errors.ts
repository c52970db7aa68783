import { describe } from './wording.js';

/** The base of Cortado's own errors. Bad arguments throw `TypeError` or `RangeError` instead. */
export abstract class CortadoError extends Error {
  /** Names the failure. Unlike the message, it never changes between releases. */
  abstract readonly code: string;
}

/** A load ran for longer than `loadTimeout`. */
export class LoadTimeoutError extends CortadoError {
  override readonly name = 'LoadTimeoutError';
  readonly code = 'CORTADO_LOAD_TIMEOUT';

  constructor(key: unknown, timeout: number) {
    super(`Loading ${describe(key)} took longer than loadTimeout (${timeout} ms).`);
  }
}

/** A loader asked the cache for a key that it is itself loading, and would wait for ever. */
export class LoadCycleError extends CortadoError {
  override readonly name = 'LoadCycleError';
  readonly code = 'CORTADO_LOAD_CYCLE';

  constructor(key: unknown) {
    super(
      `The loader of ${describe(key)} asked for that same key, so it would wait for itself. ` +
        'Use oldValue or peek() instead.',
    );
  }
}

/** The cache was closed before or during the call. */
export class CacheClosedError extends CortadoError {
  override readonly name = 'CacheClosedError';
  readonly code = 'CORTADO_CLOSED';

  constructor(message = 'The cache is closed, so it loads nothing.') {
    super(message);
  }
}

/** A write would have taken the cache past `MAXIMUM_ENTRIES`. */
export class CapacityError extends CortadoError {
  override readonly name = 'CapacityError';
  readonly code = 'CORTADO_CAPACITY';

  constructor(limit: number) {
    super(
      `A cache holds at most ${limit.toLocaleString('en-US')} entries, and this one is full. ` +
        'Set maximumSize to that or less, or use several caches.',
    );
  }
}

/** An optional package is not installed, or does not load. The message says which. */
export class MissingPeerError extends CortadoError {
  override readonly name = 'MissingPeerError';
  readonly code = 'CORTADO_MISSING_PEER';
}

/** In place of `instanceof`, for an error that may come from another copy of the library. */
export function hasCode(error: unknown, code: `CORTADO_${string}`): boolean {
  return (error as Partial<CortadoError> | null | undefined)?.code === code;
}
