import { expect, test } from 'vitest';
import { Backend, watch } from '../support/backend.js';
import { fixture, range, settle } from '../support/fixture.js';
import { collectGarbage } from '../support/host.js';

async function withHungLoad(softTimeout) {
  const { loader, calls } = new Backend();
  const made = fixture({ loader, softTimeout, staleIfError: '1h' });
  made.cache.set('k', 'old').expire('k');
  const early = range(1_001).map(() => made.cache.getOrLoad('k'));
  made.clock.advance(softTimeout);
  expect(new Set(await Promise.all(early))).toEqual(new Set(['old']));
  return { ...made, call: calls[0] };
}

test('a load that hangs does not keep every caller who was given the stale value', async () => {
  const { cache, call } = await withHungLoad(0);
  const ask = async () => {
    const { signal } = new AbortController();
    expect(await cache.getOrLoad('k', { signal })).toBe('old');
    return new WeakRef(signal);
  };
  const caller = await ask();
  await collectGarbage();
  expect(caller.deref()).toBeUndefined();
  await call.answer('new');
});

test.each([
  ['it has ended', ({ call }) => call.answer('new').then(() => () => {})],
  [
    'the stale value has gone',
    ({ cache, call }) => cache.delete('k') || (() => call.answer('new')),
  ],
])('such a caller gets the value of the load if by its timeout %s', async (_when, happen) => {
  const hung = await withHungLoad(10);
  const late = watch(hung.cache.getOrLoad('k'));
  const finish = await happen(hung);
  hung.clock.advance(10);
  await settle();
  await finish();
  expect(late).toEqual({ value: 'new' });
});

test('a loader is not called as a method', async () => {
  const loader = function () {
    return this === undefined;
  };
  expect(await fixture({ loader }).cache.getOrLoad('k')).toBe(true);
});
