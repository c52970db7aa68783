// biome-ignore-all lint/suspicious/noTemplateCurlyInString: these are HOCON substitutions.
import fc from 'fast-check';

const key = fc.constantFrom('a', 'b', 'c', '"d.e"', 'f g', '1');
const path = fc.array(key, { minLength: 1, maxLength: 3 }).map((keys) => keys.join('.'));
const word = fc.constantFrom(
  'x',
  'y z',
  '1',
  '2.50',
  '-3e2',
  'true',
  'null',
  '10s',
  '"q #"',
  '""',
  '"""m\n"n"""',
);
const parting = fc.constantFrom(',', '\n', ' ,\n', '\n,', ' # note\n', ' // note\n\n');
const assigning = fc.constantFrom('=', ' : ', ' = ', '\n=\n');

const sequence = (element: fc.Arbitrary<string>, maxLength = 4) =>
  fc.tuple(fc.array(element, { maxLength }), parting).map(([all, between]) => all.join(between));
const sideBySide = (part: fc.Arbitrary<string>) =>
  fc.array(part, { minLength: 1, maxLength: 2 }).map((parts) => parts.join(' '));
const substitution = (...paths: string[]) => fc.constantFrom(...paths).map((name) => `\${${name}}`);

/** Fields over so few keys that they often collide. They may copy from the sections of `SHARED`. */
function fields(depth: number): fc.Arbitrary<string> {
  const text = sideBySide(
    fc.oneof(word, word, substitution('text', 'SHOP_SIZE', '?none', 'object.a')),
  );
  const list = sideBySide(
    fc.oneof(
      sequence(text).map((items) => `[${items}]`),
      substitution('list'),
    ),
  );
  const inner = depth === 0 ? fc.constant('') : fields(depth - 1);
  const object = sideBySide(
    fc.oneof(
      inner.map((body) => `{${body}}`),
      substitution('object'),
    ),
  );
  const field = fc.tuple(path, assigning, fc.oneof(text, list, object));
  return sequence(
    field.map((parts) => parts.join('')),
    5,
  );
}

const SHARED = 'text = 1.0, list = [1, {a = 2}], object { a = 3, b { c = ${text} } }';

/** Valid documents that exercise merging, joining and substitution. */
export const wellFormed = fields(2).map((body) => `${body}\n${SHARED}`);

/** Documents in which one key builds on its own earlier values. */
export const selfReferring = fc
  .array(
    fc.constantFrom(
      'n.a += 1',
      'n { a += [2] }',
      'n.a = [3]',
      'n.a = ${?n.a} [4]',
      'n.a = [5] ${?n.a} ${?n.a}',
      'n.a = ${?none}',
      'n.b = ${?n.a}',
      'n.c = x${?n.c}',
      'n.c = ${?n.c}y',
    ),
    { maxLength: 6 },
  )
  .map((lines) => lines.join('\n'));

/** Tokens in any order, so mostly not HOCON. */
export const tokenSoup = fc
  .array(
    fc.constantFrom(
      ...'a b 1 . . = = : { } [ ] , " \\ ${ ${? += # // """ - e+ include null'.split(' '),
      ' ',
      '\n',
      'a=',
      'b=1',
    ),
    { maxLength: 10 },
  )
  .map((tokens) => tokens.join(''));
