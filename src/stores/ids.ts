// An id is stored as its JavaScript literal. That keeps its type, reads well in a store's own
// tools, and is well-formed text on one line whatever a string holds.
import { describe } from '../support/wording.js';
import { UnstorableError } from './errors.js';
import type { StoreId } from './store.js';

/** Checks that a key's identity means the same in another process. */
export function checkStoreId(id: unknown): StoreId {
  const type = typeof id;
  if (id !== null && (type === 'object' || type === 'function' || type === 'symbol')) {
    throw new UnstorableError(
      `A key in a store must be a string, number, bigint or boolean, but got ${describe(id)}. ` +
        'Give the cache a keyOf that turns the key into one of those.',
    );
  }
  return id as StoreId;
}

export function encodeId(id: StoreId): string {
  if (typeof id === 'string') return JSON.stringify(id);
  return typeof id === 'bigint' ? `${id}n` : String(checkStoreId(id));
}

/** Throws a `SyntaxError` for text that `encodeId` did not make. */
export function decodeId(text: string): StoreId {
  if (text[0] === '"') return JSON.parse(text);
  if (text === 'undefined') return undefined;
  if (/^(NaN|-?Infinity)$/.test(text)) return Number(text);
  return text.endsWith('n') ? BigInt(text.slice(0, -1)) : JSON.parse(text);
}
