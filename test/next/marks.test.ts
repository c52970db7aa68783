import { expect, test } from 'vitest';
import { EXPIRED, FRESH, Marks, NEVER, STALE } from '../../src/next/marks.js';

const expiry = (tag, at) => [tag, at, at, at];
const staling = (tag, at, deadline = NEVER) => [tag, at, 0, deadline];

test('what is stale expires at the deadline, and what came later is untouched', () => {
  const marks = new Marks(10, [staling('a', 10, 20)]);
  expect([19, 20].map((time) => marks.judge(['b', 'a'], 5, time))).toEqual([STALE, EXPIRED]);
  expect([marks.judge(['a'], 10, 99), marks.judge(['b'], 5, 99)]).toEqual([FRESH, FRESH]);
});

test('a later revalidation that allows stale values brings back nothing expired', () => {
  const marks = new Marks(10, [expiry('a', 10), staling('a', 20)]);
  expect([5, 15, 25].map((at) => marks.judge(['a'], at, 30))).toEqual([EXPIRED, STALE, FRESH]);
});

test.each([2, 100])('with room for %i tags, no verdict is milder than the full record', (limit) => {
  let seed = limit;
  const random = (below) => {
    seed = (seed * 48_271) % 2_147_483_647;
    return seed % below;
  };
  for (let round = 0; round < 200; round++) {
    const all = Array.from({ length: 12 }, (_, at) =>
      random(3)
        ? staling(`${random(6)}`, at + 1, at + 2 + random(20))
        : expiry(`${random(6)}`, at + 1),
    );
    // Marks arrive again, and out of order.
    const marks = new Marks(limit, all.slice(random(12)), all);
    expect(marks.list().length).toBeLessThanOrEqual(limit + 1);
    for (let at = 0; at <= 12; at++) {
      const [tag, time] = [`${random(6)}`, 12 + random(20)];
      const later = all.filter((mark) => mark[0] === tag && mark[1] > at);
      const exact = Math.max(FRESH, ...later.map((mark) => (mark[3] <= time ? EXPIRED : STALE)));
      const verdict = marks.judge([tag], at, time);
      expect(verdict).toBeGreaterThanOrEqual(exact);
      if (limit === 100 || at === 12) expect(verdict === FRESH).toBe(exact === FRESH);
    }
  }
});
