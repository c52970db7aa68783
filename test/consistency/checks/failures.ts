import { overlaps } from '../history.js';
import { isChange } from './effects.js';
import type { Timeline } from './timeline.js';

/** A read never rejects for the store's sake, and while the store is up nothing does. */
export function* noNeedlessFailures({ operations, terms, faults }: Timeline) {
  for (const operation of operations) {
    const { kind, start, end, error, isCutOff } = operation;
    const isFull = faults.some((fault) => fault.fills && overlaps(fault, start, end));
    const allowed = {
      killed: true,
      BackendError: kind !== 'get' && !isChange(operation),
      StoreFullError: isChange(operation) && isFull,
      StoreUnavailableError: isChange(operation) && !terms.staysUp,
    };
    if (error ? !allowed[error] : isCutOff && terms.staysUp && !isFull) yield [operation];
  }
}
