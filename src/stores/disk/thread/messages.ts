// Bodies are encoded with node:v8, which keeps a Buffer a Buffer and copies only the bytes that it
// shows. `postMessage` alone does neither.
import type { FileIdentity } from '../file/identity.js';
import type { Outcome } from '../transaction/operations.js';

export interface ThreadData {
  /** The path of the lmdb package. */
  readonly lmdb: string;
  /** Those of the `Stage`. */
  readonly cells: Int32Array;
}

export type Request = { readonly file: FileIdentity; readonly operations: Uint8Array } | 'close';

export type Reply =
  | { readonly outcomes: Outcome[] }
  | { readonly failure: { readonly message: string; readonly code: unknown } };

/**
 * How long a thread is left idle before it ends. Node 20 can abort the process if V8 is still
 * optimizing a thread's code in the background as the thread is torn down.
 */
export const TIME_TO_SETTLE = 100;
