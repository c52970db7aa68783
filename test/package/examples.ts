import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from './install.js';

/** These are installed for the hosts suite alone, which runs the examples that import them. */
const HOST_IMPORT = /from '(@nestjs|@apollo|drizzle-orm|unstorage)/;
const BLOCK = /^```ts\n(.*?)^```$/gms;
const CLAIM = /^(.+); \/\/ => (.+)$/gm;

const PROLOGUE = `import { deepStrictEqual } from 'node:assert';
let held = 0;
function claim(actual: unknown, expected: unknown) { deepStrictEqual(actual, expected); held++; }
`;

export const PAGES = [
  'README.md',
  'CONTRIBUTING.md',
  ...readdirSync(join(root, 'docs')).map((name) => `docs/${name}`),
].filter((page) => page.endsWith('.md'));

export const readPage = (page) => readFileSync(join(root, page), 'utf8');

export const EXAMPLES = PAGES.flatMap(examplesIn);

/** A page's TypeScript blocks as programs in which each `expression; // => value` is checked. */
function examplesIn(page) {
  const markdown = readPage(page);
  return Array.from(markdown.matchAll(BLOCK), ({ 1: code, index }) => {
    const line = markdown.slice(0, index).split('\n').length;
    const body = code.replace(CLAIM, 'claim($1, $2);');
    return {
      page,
      line,
      name: `${page.replace(/\W/g, '-')}-${line}`,
      needsHost: HOST_IMPORT.test(code),
      claims: code.match(CLAIM)?.length ?? 0,
      source: `${PROLOGUE}${body}console.log(held + ' claims hold');\n`,
    };
  });
}
