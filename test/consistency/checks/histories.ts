// The makings of the small histories on which the checks are tested.
import { violationsIn } from './index.js';

export const TERMS = {
  isShared: true,
  maximumStaleness: 100,
  timeout: 50,
  leaseTime: 500,
  staysUp: false,
};
export const UNAVAILABLE = { error: 'StoreUnavailableError', isCutOff: true };

/** A call on the key `k` that takes 5 ms. */
export const call = (node, start, kind, rest = {}) => ({
  node,
  start,
  end: start + 5,
  kind,
  key: 'k',
  ...rest,
});
export const set = (node, start, value, rest = {}) => call(node, start, 'set', { value, ...rest });
export const get = (node, start, result, rest = {}) =>
  call(node, start, 'get', { result, ...rest });
export const clear = (node, start) => call(node, start, 'clear', { key: undefined });
export const deleteByTag = (node, start, tag) =>
  call(node, start, 'deleteByTag', { key: undefined, tag });
export const loader = (node, start, end, value, rest = {}) =>
  call(node, start, 'loader', { end, value, askedAt: start - 1, outcome: 'value', ...rest });
export const load = (node, start, end, value, rest = {}) => [
  call(node, start - 1, 'getOrLoad', { end: end + 1, result: value, ...rest }),
  loader(node, start, end, value, rest),
];

export function broken(operations, { faults = [], ...terms } = {}) {
  const history = { terms: { ...TERMS, ...terms }, operations: operations.flat(Infinity), faults };
  return [...new Set(violationsIn(history).map(({ check }) => check))];
}
