// The checks of the options, each on a history that breaks its rule and on the nearest legal one.
import { expect, test } from 'vitest';
import { broken, call, get, load, loader, set, UNAVAILABLE } from './histories.js';

const OTHERS = "2. others' changes";
const FALLBACK = 'a stale value is only a fallback';
const SOURCE = 'getOrLoadEntry tells the source';
const SKIP = 'skip stores nothing';
const PAUSE = 'retryAfter holds loads back';

const entry = (start, result, source, rest = {}) =>
  call('b', start, 'getOrLoad', { result, source, ...rest });
const failure = (node, start, end, rest = {}) =>
  loader(node, start, end, undefined, { outcome: 'failure', settledAt: end + 1, ...rest });
const expired = [set('a', 0, 'x'), call('a', 10, 'expire')];

test('an expired value may be served as stale, and a deleted one may not', () => {
  const soft = { softTimeout: 0 };
  expect(broken([expired, entry(500, 'x', 'stale', soft)])).toEqual([]);
  expect(broken([expired, entry(500, 'x', 'store', soft)])).toEqual([OTHERS]);
  expect(broken([expired, call('a', 20, 'delete'), entry(500, 'x', 'stale', soft)])).toEqual([
    OTHERS,
  ]);
});

test('a stale value comes after softTimeout, a failure on that node, or in the pause after one', () => {
  const stale = (rest = {}) => [expired, entry(500, 'x', 'stale', rest)];
  expect(broken(stale())).toEqual([FALLBACK]);
  expect(broken(stale({ softTimeout: 5 }))).toEqual([]);
  expect(broken(stale({ softTimeout: 20 }))).toEqual([FALLBACK]);
  expect(broken([stale(), failure('b', 501, 503)])).toEqual([]);
  expect(broken([stale(), failure('c', 501, 503)])).toEqual([FALLBACK]);
  expect(broken([stale(), failure('b', 400, 450)], { retryAfter: 60 })).toEqual([]);
  expect(broken([stale(), failure('b', 400, 450)], { retryAfter: 40 })).toEqual([FALLBACK]);
});

test('a node in a gap may serve a replaced value as stale, once it has waited for the store', () => {
  const replaced = [set('a', 0, 'x'), set('a', 10, 'y')];
  const stale = (rest) => entry(500, 'x', 'stale', { softTimeout: 0, ...rest });
  expect(broken([replaced, stale({ isCoherent: false, end: 600 })])).toEqual([]);
  expect(broken([replaced, stale({ isCoherent: false, end: 550 })])).toEqual([OTHERS]);
  expect(broken([replaced, stale({ isCoherent: true, end: 600 })])).toEqual([OTHERS]);
});

test('a value that was set is not from a load, nor from memory that is not trusted', () => {
  const written = set('a', 0, 'x');
  expect(broken([written, entry(10, 'x', 'memory')])).toEqual([]);
  expect(broken([written, entry(10, 'x', 'load')])).toEqual([SOURCE]);
  expect(broken([written, entry(10, 'x', 'memory', { isCoherent: false })])).toEqual([SOURCE]);
});

test('a skipped value reaches only those who waited for it', () => {
  const skipped = load('b', 10, 20, 'x', { outcome: 'skip', settledAt: 21 });
  expect(broken([skipped, entry(18, 'x', 'load')])).toEqual([]);
  expect(broken([skipped, entry(22, 'x', 'load')])).toEqual([SKIP]);
  expect(broken([skipped, get('b', 18, 'x')])).toEqual([SKIP]);
  expect(broken([skipped, call('c', 18, 'getOrLoad', { result: 'x' })])).toEqual([SKIP]);
});

test('no load starts on a node in the pause after its failure, unless something ended that', () => {
  const terms = { retryAfter: 100 };
  const failed = failure('a', 1_000, 1_010);
  const early = [failed, load('a', 1_050, 1_060, 'x')];
  expect(broken(early, terms)).toEqual([PAUSE]);
  expect(broken([failed, load('a', 1_110, 1_120, 'x')], terms)).toEqual([]);
  expect(broken([failed, load('b', 1_050, 1_060, 'x')], terms)).toEqual([]);
  expect(broken([early, call('b', 1_020, 'delete')], terms)).toEqual([]);
  expect(broken([early, call('a', 1_048, 'refresh', { end: 1_061, result: 'x' })], terms)).toEqual(
    [],
  );
});

test('a rejected deletion is made when its node is back, if it is to be replayed', () => {
  const rejected = [set('c', 0, 'x'), call('a', 10, 'delete', UNAVAILABLE)];
  const back = get('a', 1_000, 'x', { isCoherent: true });
  const history = [rejected, back, get('b', 1_200, 'x')];
  expect(broken(history)).toEqual([]);
  expect(broken(history, { replaysDeletes: true })).toEqual([OTHERS]);

  const late = [rejected, set('c', 500, 'y'), get('a', 1_000, undefined, { isCoherent: true })];
  expect(broken(late)).toEqual([OTHERS]);
  expect(broken(late, { replaysDeletes: true })).toEqual([]);
});
