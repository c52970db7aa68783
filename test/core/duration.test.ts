import fc from 'fast-check';
import { expect, test } from 'vitest';
import { toMilliseconds } from '../support/internals.js';

const read = (duration: unknown) => toMilliseconds(duration, 'span');

test.each([
  [0, 0],
  [0.5, 0.5],
  [Infinity, Infinity],
  ['0s', 0],
  ['250ms', 250],
  ['1.1s', 1100],
  ['1h30m', 5_400_000],
  [' 1 h 30 m ', 5_400_000],
  ['7d', 604_800_000],
  ['PT10M', 600_000],
  ['P1DT0.5S', 86_400_500],
])('%j is %d ms', (duration, milliseconds) => {
  expect(read(duration)).toBe(milliseconds);
});

test.each([
  -1,
  -Infinity,
  Number.NaN,
  '',
  '0',
  '10',
  '-5s',
  's',
  '1h30',
  '1M',
  '1y',
  '1e3s',
  'P',
  'PT',
  'P1M',
  'P1Y',
])('%j is out of range, however often it is tried', (duration) => {
  expect(() => read(duration)).toThrow(RangeError);
  expect(() => read(duration)).toThrow(/^span must be .* '30s'/);
});

test.each([[null], [undefined], [true], [5n], [{}], [['1s']]])(
  '%s is the wrong type',
  (duration) => {
    expect(() => read(duration)).toThrow(TypeError);
  },
);

test('the short and ISO forms both add up their parts', () => {
  const part = fc.nat(999);
  const property = fc.property(part, part, part, part, part, (d, h, m, s, ms) => {
    const total = (((d * 24 + h) * 60 + m) * 60 + s) * 1000 + ms;
    expect(read(`${d}d${h}h${m}m${s}s${ms}ms`)).toBe(total);
    expect(read(`P${d}DT${h}H${m}M${s}.${String(ms).padStart(3, '0')}S`)).toBe(total);
  });
  fc.assert(property, { seed: 1 });
});

test('any text is a span from 0 up or a RangeError', () => {
  const text = fc.string({ unit: fc.constantFrom(...'019.-  dhmsPTM'), maxLength: 6 });
  const property = fc.property(text, (duration) => {
    try {
      return read(duration) >= 0;
    } catch (error) {
      return error instanceof RangeError;
    }
  });
  fc.assert(property, { seed: 1, numRuns: 5000 });
});
