// One outage fails many calls and heartbeats. A store marks their errors as belonging together, so
// that `onError` hears of the first alone.

/** Registered, since a store and its cache may come from different copies of the package. */
const OUTAGE = Symbol.for('cortado.outage');

/** `outage` is any object that stands for this outage and no other. */
export function partOf<Failure extends Error>(outage: object, error: Failure): Failure {
  return Object.defineProperty(error, OUTAGE, { value: outage });
}

export function outageOf(error: unknown): object | undefined {
  return (error as { [OUTAGE]?: object } | null | undefined)?.[OUTAGE];
}
