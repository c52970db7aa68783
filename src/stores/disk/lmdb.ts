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

/**
 * The module from which another thread finds the same package. Resolving it here would not do: a
 * bundler turns that into an id of its own, or fails the build if the package is absent.
 */
export const lmdbImporter = (): string => import.meta.url;
