const BLOCK = /^```ts\n(.*?)^```$/gms;
const CLAIM = /^(.+); \/\/ => (.+)$/gm;

const PROLOGUE = `import { deepStrictEqual } from 'node:assert';
let held = 0;
function claim(actual: unknown, expected: unknown) { deepStrictEqual(actual, expected); held++; }
`;

/** A page's TypeScript blocks as programs in which each `expression; // => value` is checked. */
export function examplesIn(page, markdown) {
  return Array.from(markdown.matchAll(BLOCK), ({ 1: code, index }) => {
    const line = markdown.slice(0, index).split('\n').length;
    const body = code.replace(CLAIM, 'claim($1, $2);');
    return {
      page,
      line,
      name: `${page.replace(/\W/g, '-')}-${line}`,
      claims: code.match(CLAIM)?.length ?? 0,
      source: `${PROLOGUE}${body}console.log(held + ' claims hold');\n`,
    };
  });
}
