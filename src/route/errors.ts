import { CortadoError } from '../support/errors.js';

/** An exchange lacks a header that a step needs, or has a wrong one. */
export class InvalidHeaderError extends CortadoError {
  override readonly name = 'InvalidHeaderError';
  readonly code = 'CORTADO_INVALID_HEADER';
}

/** An exchange's body, or the cached value meant for it, is not of the kind that a step needs. */
export class InvalidBodyError extends CortadoError {
  override readonly name = 'InvalidBodyError';
  readonly code = 'CORTADO_INVALID_BODY';
}
