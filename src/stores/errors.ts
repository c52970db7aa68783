import { CortadoError } from '../support/errors.js';

/** The base of every failure of a store. */
export abstract class StoreError extends CortadoError {}

/** The store could not be opened or reached, or refused. A change may or may not have been made. */
export class StoreUnavailableError extends StoreError {
  override readonly name = 'StoreUnavailableError';
  readonly code = 'CORTADO_STORE_UNAVAILABLE';
}

/** There is no room for a write. What was stored before is unharmed. */
export class StoreFullError extends StoreError {
  override readonly name = 'StoreFullError';
  readonly code = 'CORTADO_STORE_FULL';
}

/** A key or value is of a kind that cannot be stored, such as a function. */
export class UnstorableError extends StoreError {
  override readonly name = 'UnstorableError';
  readonly code = 'CORTADO_UNSTORABLE';
}

/** A record could not be read, so it was removed. Goes to `onError`; the read is a miss. */
export class DamagedRecordError extends StoreError {
  override readonly name = 'DamagedRecordError';
  readonly code = 'CORTADO_DAMAGED_RECORD';
}

/** A record is in a later release's format, so it is neither read nor changed. */
export class NewerFormatError extends StoreError {
  override readonly name = 'NewerFormatError';
  readonly code = 'CORTADO_NEWER_FORMAT';
}
