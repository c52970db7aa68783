// Each check, shown to fail on a history that breaks its point and to pass on the nearest legal one.
import { describe, expect, test } from 'vitest';
import { describeViolations } from '../report.js';
import {
  broken,
  call,
  clear,
  deleteByTag,
  get,
  load,
  loader,
  set,
  TERMS,
  UNAVAILABLE,
} from './histories.js';
import { violationsIn } from './index.js';

const INVENTED = 'only what was written is read';
const OWN = '1. own changes';
const OTHERS = "2. others' changes";
const GAPS = '3. gaps';
const DECIDED = '4. conditional changes decide from the store';
const ATOMIC = '4. conditional changes are atomic';
const SINGLE = '5. one load at a time';
const REVOKED = '5. a change stops a load from storing';
const FAILED = 'calls fail only for a reason';

test('a value must have been written, under that key, and by then', () => {
  expect(broken([set('a', 0, 'x'), get('b', 1, 'x')])).toEqual([]);
  expect(broken([get('b', 1, 'x')])).toEqual([INVENTED]);
  expect(broken([set('a', 0, 'x', { key: 'other' }), get('b', 10, 'x')])).toEqual([INVENTED]);
  expect(broken([get('b', 0, 'x'), set('a', 10, 'x')])).toEqual([INVENTED]);
  const refused = call('a', 10, 'setIfAbsent', { value: 'y', result: false });
  expect(broken([set('a', 0, 'x'), refused, get('b', 20, 'y')])).toEqual([INVENTED]);
});

describe.each([
  ['set', set('a', 10, 'y')],
  ['delete', call('a', 10, 'delete')],
  ['invoke', call('a', 10, 'invoke', { value: 'y', result: 'x' })],
  ['deleteByTag', deleteByTag('a', 10, 'red')],
  ['clear', clear('a', 10)],
  ['expire', call('a', 10, 'expire')],
  ['expireByTag', call('a', 10, 'expireByTag', { key: undefined, tag: 'red' })],
])('the value from before %s', (_, change) => {
  const before = [set('c', 0, 'x', { tags: ['red'] }), change];

  test('is gone for its node at once, even if that is cut off', () => {
    expect(broken([before, get('a', 14, 'x')])).toEqual([]);
    expect(broken([before, get('a', 16, 'x')])).toEqual([OWN]);
    expect(broken([before, get('a', 16, 'x', { isCutOff: true })])).toEqual([OWN]);
  });

  test('is gone for others after maximumStaleness, unless they are cut off', () => {
    expect(broken([before, get('b', 114, 'x')])).toEqual([]);
    expect(broken([before, get('b', 116, 'x')])).toEqual([OTHERS]);
    expect(broken([before, get('b', 116, 'x', { isCutOff: true })])).toEqual([]);
  });

  test('is gone at once for a node without proof of its subscription', () => {
    expect(broken([before, get('b', 14, 'x', { isCoherent: false })])).toEqual([]);
    expect(broken([before, get('b', 16, 'x', { isCoherent: false })])).toEqual([GAPS]);
  });

  test('is gone at once for a conditional change', () => {
    const compare = (result) =>
      call('b', 16, 'compareAndSet', { expected: 'x', value: 'z', result });
    expect(broken([before, compare(false)])).toEqual([]);
    expect(broken([before, compare(true)])).toContain(DECIDED);
  });

  test('may come back only in a failover that the change was not yet safe from', () => {
    const history = [before, get('b', 500, 'x')];
    expect(broken(history, { faults: [{ undoes: true, start: 14, end: 20 }] })).toEqual([]);
    expect(broken(history, { faults: [{ undoes: true, start: 16, end: 20 }] })).toEqual([OTHERS]);
  });
});

test('either of two overlapping writes may be the later', () => {
  expect(broken([set('a', 0, 'x'), set('b', 3, 'y'), get('c', 500, 'x')])).toEqual([]);
});

test('a change that failed need not be seen, and may be made until its deadline only', () => {
  const failed = set('a', 10, 'y', UNAVAILABLE);
  expect(broken([set('a', 0, 'x'), failed, get('b', 500, 'x')])).toEqual([]);
  expect(broken([failed, set('c', 64, 'z'), get('b', 500, 'y')])).toEqual([]);
  expect(broken([failed, set('c', 66, 'z'), get('b', 500, 'y')])).toEqual([OTHERS]);
});

test('a miss needs a removal that can have come after the write', () => {
  const lost = [set('a', 100, 'x', { tags: ['red'] }), get('b', 500, undefined)];
  expect(broken(lost)).toEqual([OTHERS]);
  for (const removal of [
    (at) => call('c', at, 'delete'),
    (at) => clear('c', at),
    (at) => deleteByTag('c', at, 'red'),
  ]) {
    expect(broken([lost, removal(96)])).toEqual([]);
    expect(broken([lost, removal(94)])).toEqual([OTHERS]);
    expect(broken([lost, removal(506)])).toEqual([OTHERS]);
  }
  expect(broken([lost, deleteByTag('c', 200, 'blue')])).toEqual([OTHERS]);
  expect(broken(lost, { faults: [{ evicts: true, start: 200, end: 300 }] })).toEqual([]);
  expect(broken(lost, { faults: [{ evicts: true, start: 0, end: 90 }] })).toEqual([OTHERS]);
});

test('a node that is cut off may miss its own write', () => {
  expect(broken([set('a', 0, 'x'), get('a', 10, undefined)])).toEqual([OWN]);
  expect(broken([set('a', 0, 'x'), get('a', 10, undefined, { isCutOff: true })])).toEqual([]);
});

test('a conditional change that declines must have had reason to', () => {
  const declined = (kind, rest = {}) => call('b', 10, kind, { value: 'y', result: false, ...rest });
  const [present, deleted] = [set('a', 0, 'x'), [set('a', -10, 'x'), call('a', 0, 'delete')]];
  expect(broken([present, declined('setIfAbsent')])).toEqual([]);
  expect(broken([deleted, declined('setIfAbsent')])).toEqual([DECIDED]);
  expect(broken([deleted, declined('replace')])).toEqual([]);
  expect(broken([present, declined('replace')])).toEqual([DECIDED]);
  expect(broken([present, declined('deleteIfEquals', { expected: 'x' })])).toEqual([DECIDED]);
});

test('two changes at once cannot replace one value', () => {
  const first = [set('a', 0, 'x'), call('a', 10, 'invoke', { value: 'y', result: 'x' })];
  expect(broken([first, call('b', 11, 'getAndDelete', { result: 'y' })])).toEqual([]);
  expect(broken([first, call('b', 11, 'getAndDelete', { result: 'x' })])).toEqual([ATOMIC]);
});

test('two changes at once cannot fill one absence', () => {
  const both = ['a', 'b'].map((node) =>
    call(node, 10, 'setIfAbsent', { value: node, result: true }),
  );
  expect(broken(both)).toEqual([ATOMIC]);
  expect(broken([both, call('c', 12, 'delete')])).toEqual([]);
});

describe('loads on two nodes', () => {
  const first = load('a', 1_000, 1_050, 'x');
  const both = [first, load('b', 1_020, 1_060, 'y')];

  test('do not overlap on Redis, and may on disk', () => {
    expect(broken([first, loader('b', 1_051, 1_060, 'y', { isRefresh: true })])).toEqual([]);
    expect(broken(both)).toEqual([SINGLE]);
    expect(broken([both, load('c', 1_030, 1_070, 'z')])).toEqual([SINGLE]);
    expect(broken(both, { isShared: false })).toEqual([]);
  });

  test('may overlap once the first has lost its lease', () => {
    expect(broken([both, call('c', 1_010, 'delete')])).toEqual([]);
    expect(broken([both, call('c', 1_030, 'delete')])).toEqual([SINGLE]);
    expect(broken([both, deleteByTag('c', 1_010, 'red')])).toEqual([SINGLE]);
    expect(broken(both, { leaseTime: 20 })).toEqual([]);
    expect(broken(both, { faults: [{ breaksLeases: true, start: 1_005, end: 1_010 }] })).toEqual(
      [],
    );
  });

  test('may overlap if one is cut off, or after a load that ended without a value', () => {
    expect(broken([first, load('b', 1_020, 1_060, 'y', { isCutOff: true })])).toEqual([]);
    expect(broken([both, loader('c', 900, 990, undefined, { outcome: 'failure' })])).toEqual([]);
  });

  test('do not follow each other when the first has stored', () => {
    expect(broken([first, get('c', 1_060, 'x'), load('b', 1_200, 1_210, 'y')])).toEqual([OTHERS]);
  });
});

test.each([
  ['delete', call('b', 20, 'delete')],
  ['deleteByTag', deleteByTag('b', 20, 'red')],
  ['clear', clear('b', 20)],
  ['expire', call('b', 20, 'expire')],
])('a load that %s overtook gives its value to its callers alone', (_, change) => {
  const loaded = load('a', 10, 40, 'x', { tags: ['red'] });
  expect(broken([loaded, change])).toEqual([]);
  expect(broken([loaded, deleteByTag('b', 20, 'blue'), get('c', 50, 'x')])).toEqual([]);
  expect(broken([loaded, change, get('c', 50, 'x')])).toEqual([REVOKED]);
  expect(broken([loaded, change, get('a', 50, 'x')])).toEqual([REVOKED]);
});

test('a call fails only with the errors that its kind may have, and only during trouble', () => {
  expect(broken([set('a', 0, 'x', UNAVAILABLE)])).toEqual([]);
  expect(broken([set('a', 0, 'x', UNAVAILABLE)], { staysUp: true })).toEqual([FAILED]);
  expect(broken([get('a', 0, undefined, { isCutOff: true })], { staysUp: true })).toEqual([FAILED]);
  expect(broken([get('a', 0, undefined, UNAVAILABLE)])).toEqual([FAILED]);
  expect(broken([set('a', 0, 'x', { error: 'TypeError' })])).toEqual([FAILED]);
  const refused = [set('a', 0, 'x', { error: 'StoreFullError' })];
  expect(broken(refused)).toEqual([FAILED]);
  expect(broken(refused, { faults: [{ fills: true, start: 0, end: 10 }] })).toEqual([]);
});

test('a report shows the operations that prove a violation, and no others', () => {
  const operations = [
    set('a', 0, 'x', { tags: ['red'] }),
    get('b', 10, 'x'),
    deleteByTag('a', 20, 'red'),
    get('b', 200, 'x'),
  ];
  const history = { terms: TERMS, operations, faults: [{ kind: 'reshard', start: 15, end: 30 }] };
  expect(describeViolations(violationsIn(history), history).split('\n')).toEqual([
    "2. others' changes: 1 found",
    '     0.0 to     5.0 ms  a: set(k, x, #red) -> undefined',
    '    20.0 to    25.0 ms  a: deleteByTag(red) -> undefined',
    '   200.0 to   205.0 ms  b: get(k) -> x',
    '',
    'Faults:',
    '    15.0 to    30.0 ms  reshard',
  ]);
});
