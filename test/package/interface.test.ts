// After adding to the interface or its documentation, run `npm run snapshots`.
import { execFileSync } from 'node:child_process';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import {
  documentationOf,
  entries,
  hasMembers,
  headOf,
  membersOf,
  reachableDeclarations,
  signatureOf,
} from './declarations.js';

const CLI = fileURLToPath(new URL('../../dist/cli.js', import.meta.url));
const MANIFEST = new URL('../../package.json', import.meta.url);

const sortedDeclarations = () =>
  reachableDeclarations().sort((left, right) =>
    left.name.text.localeCompare(right.name.text, 'en'),
  );

function listing(node) {
  if (!hasMembers(node)) return signatureOf(node);
  return [headOf(node), ...membersOf(node).map((member) => `  ${signatureOf(member)}`)].join('\n');
}

function flagsOf(command) {
  const help = execFileSync(process.execPath, [CLI, command, '--help'], { encoding: 'utf8' });
  return `cortado ${command}: ${[...new Set(help.match(/--[a-z-]+/g))].sort().join(' ')}`;
}

test('the public interface is the one on record', async () => {
  const names = await Promise.all(
    entries.map(async ({ name, exports }) => {
      const values = createRequire(MANIFEST)(name);
      expect(exports.map((each) => each.name)).toEqual(expect.arrayContaining(Object.keys(values)));
      const lines = exports.map((each) => `  ${each.name in values ? '' : 'type '}${each.name}`);
      return [name, ...lines].join('\n');
    }),
  );
  const declarations = sortedDeclarations().map(listing);
  const parts = [...names, ...['simulate', 'check-config'].map(flagsOf), ...declarations];
  await expect(`${parts.join('\n\n')}\n`).toMatchFileSnapshot('interface.txt');
});

test('every export, and every option, has editor documentation', () => {
  const exported = entries.flatMap(({ exports }) => exports.flatMap((each) => each.declarations));
  const options = exported.filter((node) => hasMembers(node) && node.name.text.endsWith('Options'));
  const bare = [...exported, ...options.flatMap(membersOf)].filter(
    (node) => !documentationOf(node),
  );
  expect(bare.map(signatureOf)).toEqual([]);
});

const cell = (text) => text.replaceAll('|', '\\|').replaceAll('\n', ' ');
const code = (text) => `\`\`\`typescript\n${text}\n\`\`\``;

function memberTable(node) {
  const rows = membersOf(node)
    .filter((member) => !signatureOf(member).startsWith('readonly name = '))
    .map((member) => {
      const signature = signatureOf(member)
        .replace(/^readonly /, '')
        .replace(/^(\w+\?: .+) \| undefined$/, '$1');
      return `| \`${cell(signature)}\` | ${cell(documentationOf(member))} |`;
    });
  return rows.length > 0 ? [['| Member | Meaning |', '| --- | --- |', ...rows].join('\n')] : [];
}

function section({ name, declarations }) {
  const parts = declarations.flatMap((node) => [
    documentationOf(node),
    ...(hasMembers(node) ? [code(headOf(node)), ...memberTable(node)] : [code(signatureOf(node))]),
  ]);
  return [`### ${name}`, ...parts].join('\n\n');
}

test('the API reference is that of the source', async () => {
  const described = new Set();
  const chapters = entries.flatMap(({ name, exports }) => {
    const repeated = exports.filter(({ declarations }) => described.has(declarations[0]));
    const own = exports.filter((each) => !repeated.includes(each));
    for (const { declarations } of own) described.add(declarations[0]);
    const links = repeated.map((each) => `[${each.name}](#${each.name.toLowerCase()})`);
    return [
      `## ${name}`,
      ...(links.length > 0 ? [`It also exports ${links.join(', ')}.`] : []),
      ...own.map(section),
    ];
  });
  const contents = entries.map(({ name }) => `[\`${name}\`](#${name.replaceAll('/', '')})`);
  const introduction = `Every export, generated from the source's editor documentation: ${contents.join(', ')}.`;
  const exported = new Set(
    entries.flatMap(({ exports }) => exports.flatMap((each) => each.declarations)),
  );
  const supporting = sortedDeclarations()
    .filter((node) => !exported.has(node))
    .map(listing);
  const appendix = [
    '## Supporting types',
    'The declarations above refer to these, which are not exported.',
    code(supporting.join('\n')),
  ];
  const page = ['# API reference', introduction, ...chapters, ...appendix].join('\n\n');
  await expect(`${page}\n`).toMatchFileSnapshot('../../docs/api.md');
});
