import { createRequire } from 'node:module';
import { peerFailure } from '../../support/peers.js';
import type { Lmdb } from './table.js';

/** Loads the optional peer now, so that its absence shows at start-up and not at the first call. */
export function loadLmdb(): Lmdb {
  try {
    return createRequire(import.meta.url)('lmdb');
  } catch (cause) {
    throw peerFailure('diskStore', ['lmdb'], cause);
  }
}

/** Where another thread finds the same package. */
export function locateLmdb(): string {
  return createRequire(import.meta.url).resolve('lmdb');
}
