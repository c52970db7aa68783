import { expect, test } from 'vitest';
import { createInterner } from '../../src/index.js';
import { range } from '../support/fixture.js';
import { collectGarbage } from '../support/host.js';

const keyOf = (point: { x: number }) => point.x;

test('equal values give the first instance, until cleared', () => {
  const points = createInterner({ keyOf });
  const first = points.intern({ x: 1 });
  expect(points.intern({ x: 1 })).toBe(first);
  expect([points.intern({ x: 2 }), points.size]).toEqual([{ x: 2 }, 2]);
  points.clear();
  expect(points.intern({ x: 1 })).not.toBe(first);
});

test('falsy values come back as they are, and the bound holds', () => {
  const interner = createInterner({ maximumSize: 3 });
  const values = [0, '', null, false, undefined, Number.NaN];
  expect([values.map(interner.intern), interner.size]).toEqual([values, 3]);
});

test('a weak interner forgets what nothing else holds', async () => {
  const points = createInterner({ keyOf, weak: true });
  const held = points.intern({ x: -1 });
  for (const x of range(100)) points.intern({ x });
  await collectGarbage();
  expect(points.size).toBe(1);
  expect(points.intern({ x: -1 })).toBe(held);
});

test('bad options are refused', () => {
  expect(() => createInterner({ weak: true })).toThrow(/weak needs keyOf/);
  expect(() => createInterner({ keyof: keyOf } as never)).toThrow(/Did you mean keyOf\?/);
  expect(() => createInterner({ maximumSize: -1 })).toThrow(RangeError);
});

test('a keyOf that is no function is refused at creation', () => {
  expect(() => createInterner({ keyOf: 'x' as never })).toThrow(/keyOf must be a function/);
});
