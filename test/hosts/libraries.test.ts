// Libraries that wrap objects or replace globals, each in a process of its own.
import { expect, test } from 'vitest';
import { setUpApp } from './support/app.js';
import { EXERCISED } from './support/expected.js';

const app = setUpApp('node');

const EXPECTED = {
  vue: {
    reactive: EXERCISED,
    ref: EXERCISED,
    readonly: EXERCISED,
    names: ['Ada', 'Ada'],
    isSameValue: true,
    searches: [1, 1, 2],
    html: '<p>Ada</p>',
  },
  mobx: { found: EXERCISED, pages: ['rows 1', 2, 'rows 2'], isAction: true },
  tracer: { found: EXERCISED, calls: expect.arrayContaining(['getOrLoad', 'invokeAll']) },
  zone: { found: EXERCISED, isStable: true, isPatched: true },
  bluebird: EXERCISED,
  'fake-timers': { faked: EXERCISED, real: EXERCISED },
};

test.each(Object.entries(EXPECTED))('under %s', async (program, expected) => {
  const { stdout, stderr } = await app.node(`${program}.js`);
  expect(stderr).toBe('');
  expect(JSON.parse(stdout)).toEqual(expected);
});
