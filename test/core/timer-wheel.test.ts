import fc from 'fast-check';
import { expect, test } from 'vitest';
import { NONE, TimerWheel } from '../support/internals.js';

const SLOTS = 16;

/** Spans of every magnitude, many of them at the edge of a bucket. */
const span = fc
  .tuple(fc.nat(38), fc.constantFrom(1, 1, 1.37, 3), fc.constantFrom(-1, -0.5, 0, 0.25, 1))
  .map(([power, factor, offset]) => 2 ** power * factor + offset);
const start = fc.constantFrom(0, 0.75, -12_345, 2 ** 31 - 5, 1.8e12);

/** Empties the reached buckets as the wheel's owner does, and returns the slots that are due. */
function drain(wheel: TimerWheel, deadlines: Map<number, number>, now: number): number[] {
  const due = [];
  while (wheel.hasWork(now)) {
    const slot = wheel.takeDue(now);
    if (slot === NONE) break;
    expect(deadlines.has(slot)).toBe(true);
    if ((deadlines.get(slot) as number) > now) wheel.schedule(slot, deadlines.get(slot) as number);
    else if (deadlines.delete(slot)) due.push(slot);
  }
  return due;
}

test('no deadline is missed by a millisecond, whatever is scheduled, cancelled or skipped', () => {
  const step = fc.tuple(fc.constantFrom('schedule', 'cancel', 'advance'), fc.nat(SLOTS - 1), span);
  const property = fc.property(
    start,
    fc.array(step, { maxLength: 80, size: 'max' }),
    (from, steps) => {
      let now: number = from;
      const wheel = new TimerWheel(SLOTS, now);
      const deadlines = new Map<number, number>();
      for (const [kind, slot, length] of steps) {
        if (kind === 'advance') {
          now += length;
          drain(wheel, deadlines, now);
        } else {
          wheel.deschedule(slot);
          deadlines.delete(slot);
        }
        if (kind === 'schedule') {
          deadlines.set(slot, now + length + 1);
          wheel.schedule(slot, now + length + 1);
        }
        const soonest = Math.ceil(Math.min(...deadlines.values()));
        expect(soonest).toBeGreaterThan(now);
        expect(wheel.nextDue).toBeLessThanOrEqual(soonest);
      }
    },
  );
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test('following nextDue reaches a deadline exactly, in a few wakings', () => {
  const property = fc.property(start, span, (now, length) => {
    const deadline = now + 1 + (length % 2 ** 29);
    const wheel = new TimerWheel(1, now);
    const deadlines = new Map([[0, deadline]]);
    wheel.schedule(0, deadline);
    const wakings = [];
    while (wheel.nextDue !== Infinity && wakings.push(wheel.nextDue) < 10) {
      drain(wheel, deadlines, wheel.nextDue);
    }
    expect(wakings.length).toBeLessThanOrEqual(6);
    expect([wakings.at(-1), deadlines.size]).toEqual([Math.ceil(deadline), 0]);
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});
