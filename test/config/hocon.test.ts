// biome-ignore-all lint/suspicious/noTemplateCurlyInString: these are HOCON substitutions.
import fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';
import {
  ConfigError,
  ConfigLimitError,
  ConfigSubstitutionError,
  ConfigSyntaxError,
} from '../../src/config/index.js';
import { MALFORMED, UNRESOLVABLE, VALID } from './cases.js';
import { tokenSoup, wellFormed } from './documents.js';
import { failureOf, hocon, SEED } from './helpers.js';

// Reaching a limit takes a second or two, and longer on a busy machine.
vi.setConfig({ testTimeout: 60_000 });

const lines = (count: number, line: (index: number) => string) =>
  Array.from({ length: count }, (_, index) => line(index)).join('\n');

test.each(VALID)('reads %j', (text, meaning) => {
  expect(hocon(text)).toEqual(meaning);
});

test.each(MALFORMED)('places the fault in %j', (text, line, column, cause) => {
  const error = failureOf(() => hocon(text, 'app.conf'));
  expect(error).toBeInstanceOf(ConfigSyntaxError);
  expect(error).toMatchObject({ code: 'CORTADO_CONFIG_SYNTAX', file: 'app.conf', line, column });
  expect(error.message).toContain(`app.conf:${line}:${column}: `);
  expect(error.message).toContain(cause);
});

test.each(UNRESOLVABLE)('cannot resolve %j', (text, cause) => {
  const error = failureOf(() => hocon(text));
  expect(error).toBeInstanceOf(ConfigSubstitutionError);
  expect(error.message).toMatch(/^line 1, column \d+: /);
  expect(error.message).toContain(cause);
});

test('a field may build on what its object copied, or on the environment', () => {
  expect(hocon('base.l = [1], a = ${base} { l += 2 }')).toEqual({
    base: { l: [1] },
    a: { l: [1, 2] },
  });
  expect(hocon('SHOP_HOME = ${SHOP_HOME}/bin')).toEqual({ SHOP_HOME: '/srv/shop/bin' });
});

test('__proto__ is only a key', () => {
  const result = hocon('__proto__.polluted = 1, a = ${__proto__.polluted}');
  expect(JSON.stringify(result)).toBe('{"__proto__":{"polluted":1},"a":1}');
  expect({}).not.toHaveProperty('polluted');
});

describe('limits', () => {
  const doubling = (first: string, next: (previous: string) => string) =>
    `a0 = ${first}\n${lines(60, (index) => `a${index + 1} = ${next(`\${a${index}}`)}`)}`;

  test.each([
    ['characters in a file', `a = "${'x'.repeat(1_000_000)}"`],
    ['levels of nesting', `a = ${'['.repeat(100_000)}`],
    ['levels of nesting', 'a {'.repeat(100_000)],
    ['levels of nesting', `${'a.'.repeat(100_000)}a = 1`],
    ['levels of nesting', `a0 = 1\n${lines(200, (index) => `a${index + 1}.x = \${a${index}}`)}`],
    ['values that wait', lines(10_000, (index) => `a${index} = \${a${index + 1}}`)],
    ['values that wait', lines(600, () => 'a += 1')],
    ['characters of expanded text', `a = ${'x'.repeat(100_000)}, b = [${'${a},'.repeat(101)}]`],
    ['characters of expanded text', `a.${'x'.repeat(100_000)} = 1, b = [${'${a},'.repeat(101)}]`],
    ['characters of expanded text', doubling('x', (previous) => previous + previous)],
    ['steps to expand', doubling('[1]', (previous) => previous + previous)],
    ['steps to expand', doubling('1', (previous) => `[${previous}, ${previous}]`)],
    ['steps to expand', doubling('1', (previous) => `{ x = ${previous}, y = ${previous} }`)],
  ])('refuses too many %s (%#)', (limit, text) => {
    const error = failureOf(() => hocon(text));
    expect(error).toBeInstanceOf(ConfigLimitError);
    expect(error.message).toContain(limit);
  });

  test('an object merged with itself does not grow', () => {
    const result = hocon(doubling('{ x = 1 }', (previous) => previous + previous));
    expect(result).toHaveProperty('a60', { x: 1 });
  });

  test('long tokens and lists within the limits are read', () => {
    const long = 'x/'.repeat(150_000);
    expect(hocon(`a = ${long}, b = "${'\\n'.repeat(150_000)}"`)).toHaveProperty('a', long);
    expect(hocon(`a = [${'1,'.repeat(200_000)}]`)).toHaveProperty('a.length', 200_000);
    expect(hocon(`a = ${'1'.repeat(500_000)}x`)).toHaveProperty('a.length', 500_001);
    expect(hocon(lines(200, () => 'a += 1'))).toHaveProperty('a.length', 200);
  });
});

describe('properties', () => {
  const check = <T>(values: fc.Arbitrary<T>, holds: (value: T) => void, numRuns = 300) =>
    fc.assert(fc.property(values, holds), { seed: SEED, numRuns });

  test('JSON means what it does to JSON.parse', () => {
    check(fc.tuple(fc.jsonValue({ stringUnit: 'binary' }), fc.nat(2)), ([value, indent]) => {
      const text = JSON.stringify({ value }, null, indent);
      expect(hocon(text)).toEqual(JSON.parse(text));
    });
  });

  test('line ends, a byte-order mark and outer braces change nothing', () => {
    check(wellFormed, (text) => {
      const meaning = hocon(text);
      expect(hocon(`\ufeff${text.replaceAll('\n', '\r\n')}`)).toEqual(meaning);
      expect(hocon(`{${text.replaceAll('\n', '\r')}}`)).toEqual(meaning);
    });
  });

  test('any text is read, or refused with a position inside it', () => {
    const damaged = fc
      .tuple(wellFormed, fc.nat(200), fc.nat(5), tokenSoup)
      .map(([text, at, cut, patch]) => text.slice(0, at) + patch + text.slice(at + cut));
    const holds = (text: string) => {
      const outcome = outcomeOf(text);
      if (!(outcome instanceof Error)) return void expect(outcome).toBeTypeOf('object');
      expect(outcome).toBeInstanceOf(ConfigError);
      const { line = 0, column = 0 } = outcome as ConfigError;
      expect(column).toBeGreaterThan(0);
      expect(column).toBeLessThanOrEqual(text.split(/\r\n?|\n/)[line - 1].length + 1);
    };
    check(fc.oneof(tokenSoup, damaged, fc.string({ unit: 'binary' })), holds, 2_000);
  });

  test('any web of substitutions resolves, or is refused as one', () => {
    const path = fc.constantFrom('a', 'b', 'a.a', 'a.b', 'b.a');
    const shape = fc.constantFrom(
      '${@}',
      '${?@}',
      '[${@}]',
      '${?@} { b = 1 }',
      '{ a = ${?@} }',
      '1',
    );
    const field = fc
      .tuple(path, shape, path)
      .map(([key, value, to]) => `${key} = ${value.replace('@', to)}`);
    const holds = (fields: string[]) => {
      const outcome = outcomeOf(fields.join('\n'));
      if (outcome instanceof Error) expect(outcome).toBeInstanceOf(ConfigSubstitutionError);
      else expect(JSON.stringify(outcome)).not.toContain('$');
    };
    check(fc.array(field, { maxLength: 6 }), holds, 3_000);
  });
});

function outcomeOf(text: string): unknown {
  try {
    return hocon(text);
  } catch (error) {
    return error;
  }
}
