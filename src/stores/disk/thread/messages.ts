// Bodies are encoded with node:v8, which keeps a Buffer a Buffer and copies only the bytes that it
// shows. `postMessage` alone does neither.
import type { FileIdentity } from '../file/identity.js';
import type { Outcome } from '../transaction/operations.js';

export interface ThreadData {
  /** The path or URL of a module that can require lmdb. */
  readonly importer: string;
  /** One shared cell, which the thread sets to 1 as the last thing that it does. */
  readonly end: Int32Array;
}

export interface WriteRequest {
  readonly file: FileIdentity;
  /** Those of the `Stage`. */
  readonly cells: Int32Array;
  readonly operations: Uint8Array;
}

/** After `close` the thread can serve another file. `end` has no reply. */
export type Request = WriteRequest | 'close' | 'end';

export type Reply =
  | { readonly outcomes: Outcome[] }
  | { readonly failure: { readonly message: string; readonly code: unknown } };
