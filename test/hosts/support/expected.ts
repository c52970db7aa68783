/** What `programs/exercise.js` finds, in every host. */
export const EXERCISED = {
  bound: 10,
  expiry: ['short expired'],
  sharedLoad: [1, 1],
  batch: ['row 1', 'no row 2'],
  refresh: ['old', 'new'],
  loadTimeout: 'CORTADO_LOAD_TIMEOUT',
  memoize: [1, 1, 2],
  processors: [
    { status: 'fulfilled', value: 1 },
    { status: 'rejected', reason: 'refused' },
  ],
  written: ['a=1'],
  events: ['a created in counts'],
  listenerFailure: 'CORTADO_LISTENER',
  comparisons: [true, false],
  route: ['order 1', 'order 1'],
};
