// The package's public declarations, read from the built types as a user's compiler sees them.
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import ts from 'typescript';
import { expect } from 'vitest';

const path = (relative) => fileURLToPath(new URL(`../../${relative}`, import.meta.url));
const manifest = JSON.parse(readFileSync(path('package.json'), 'utf8'));
const entryFiles = Object.entries(manifest.exports)
  .filter(([, target]) => target.import)
  .map(([subpath, target]) => [`cortado${subpath.slice(1)}`, path(target.import.types)]);

const program = ts.createProgram(
  entryFiles.map(([, file]) => file),
  { module: ts.ModuleKind.NodeNext, strict: true, types: ['node'] },
);
const checker = program.getTypeChecker();
const printer = ts.createPrinter({ removeComments: true });

const resolve = (symbol) =>
  symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
const isOurs = (node) =>
  node.getSourceFile().fileName.startsWith(path('dist').replaceAll('\\', '/'));
const isPrivate = (member) =>
  ts.getCombinedModifierFlags(member) & ts.ModifierFlags.Private ||
  (member.name && ts.isPrivateIdentifier(member.name));

/** A declaration on one line, without comments or what only a declaration file needs. */
export function signatureOf(node) {
  const text = printer.printNode(ts.EmitHint.Unspecified, node, node.getSourceFile());
  return text.replace(/\s+/g, ' ').replace(/^(export )?(declare )?|;$/g, '');
}

export const hasMembers = (node) => ts.isInterfaceDeclaration(node) || ts.isClassDeclaration(node);

export const membersOf = (node) => node.members.filter((member) => !isPrivate(member));

/** A class or an interface up to its opening brace. */
export function headOf(node) {
  const { updateClassDeclaration, updateInterfaceDeclaration } = ts.factory;
  const update = ts.isClassDeclaration(node) ? updateClassDeclaration : updateInterfaceDeclaration;
  const { modifiers, name, typeParameters, heritageClauses } = node;
  const empty = update(node, modifiers, name, typeParameters, heritageClauses, []);
  const text = printer.printNode(ts.EmitHint.Unspecified, empty, node.getSourceFile());
  return text.replace(/\s+/g, ' ').replace(/^(export )?(declare )?| \{ \}$/g, '');
}

/** The text of a declaration's editor documentation, without its tags. */
export function documentationOf(node) {
  const comment = ts.getJSDocCommentsAndTags(node).findLast(ts.isJSDoc)?.comment;
  return (ts.getTextOfJSDocComment(comment) ?? '')
    .replace(/\s+/g, ' ')
    .replaceAll(/([.:]) - (?=`)/g, '$1\n- ');
}

/** Each entry point, with its exports in order of name. */
export const entries = entryFiles.map(([name, file]) => {
  const module = checker.getSymbolAtLocation(program.getSourceFile(file));
  const exports = checker.getExportsOfModule(module).map((symbol) => ({
    name: symbol.name,
    declarations: resolve(symbol).declarations,
  }));
  return {
    name,
    exports: exports.sort((left, right) => left.name.localeCompare(right.name, 'en')),
  };
});

/** The exported declarations, and those of ours that they refer to, which users depend on too. */
export function reachableDeclarations() {
  const found = new Set(
    entries.flatMap(({ exports }) => exports.flatMap((each) => each.declarations)),
  );
  function visit(node) {
    const symbol = ts.isIdentifier(node) && checker.getSymbolAtLocation(node);
    for (const declaration of (symbol && resolve(symbol).declarations) || []) {
      const statement = ts.isVariableDeclaration(declaration)
        ? declaration.parent.parent
        : declaration;
      if (isOurs(declaration) && statement.parent && ts.isSourceFile(statement.parent))
        found.add(declaration);
    }
    ts.forEachChild(node, visit);
  }
  for (const declaration of found) visit(declaration);
  return [...found];
}

/** Every named declaration in these files, each of which an entry point must lead to. */
export function shippedDeclarations(files) {
  return files
    .flatMap((file) => (program.getSourceFile(file) ?? expect.fail(`${file} is unused`)).statements)
    .flatMap((statement) => statement.declarationList?.declarations ?? statement)
    .filter(({ name }) => name && ts.isIdentifier(name));
}
