/** The header that says what the producer is to do, or what a consumer is hearing of. */
export const CACHE_OPERATION = 'CACHE_OPERATION';

/** The header that holds the key. */
export const CACHE_KEY = 'CACHE_KEY';

/** The header that `GET` and `CHECK` set to `true` if the key is cached, and otherwise remove. */
export const CACHE_ELEMENT_WAS_FOUND = 'CACHE_ELEMENT_WAS_FOUND';

/** Stores the body. A consumer gets it for a key that was absent. */
export const CACHE_OPERATION_ADD = 'ADD';

/** Stores the body. A consumer gets it for a key that was present. */
export const CACHE_OPERATION_UPDATE = 'UPDATE';

/** Deletes the key. */
export const CACHE_OPERATION_DELETE = 'DELETE';

/** Empties the cache. */
export const CACHE_OPERATION_DELETEALL = 'DELETEALL';

/** Replaces the body with the cached value, if there is one. */
export const CACHE_OPERATION_GET = 'GET';

/** Says whether the key is cached, and leaves the body alone. */
export const CACHE_OPERATION_CHECK = 'CHECK';

export const OPERATIONS = ['ADD', 'UPDATE', 'DELETE', 'DELETEALL', 'GET', 'CHECK'] as const;

/** A value of the `CACHE_OPERATION` header. */
export type CacheOperation = (typeof OPERATIONS)[number];

/** The operation that `word` names in either case, if any. */
export function operationNamed(word: unknown): CacheOperation | undefined {
  return OPERATIONS.find((name) => typeof word === 'string' && name === word.toUpperCase());
}
