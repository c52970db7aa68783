// Bodies are encoded with node:v8, which keeps a Buffer a Buffer and copies only the bytes that it
// shows. `postMessage` alone does neither.
import type { FileIdentity } from '../file/identity.js';
import type { Outcome } from '../transaction/operations.js';

export interface ThreadData {
  /** The path of the lmdb package. */
  readonly lmdb: string;
  /** Those of the `Stage`. */
  readonly cells: Int32Array;
  /** One shared cell, which the thread sets to 1 as the last thing that it does. */
  readonly end: Int32Array;
}

export type Request = { readonly file: FileIdentity; readonly operations: Uint8Array } | 'close';

export type Reply =
  | { readonly outcomes: Outcome[] }
  | { readonly failure: { readonly message: string; readonly code: unknown } };
