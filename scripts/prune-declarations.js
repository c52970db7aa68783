// The compiler declares every module that an entry point imports, internals and all. A user's
// compiler would check each of them, and they need a newer TypeScript than the public types do.
import { readdirSync, rmdirSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';

const ts = createRequire(import.meta.url)('typescript');

/** Leaves in `folder` only the declarations that the exports of `entries` refer to. */
export function pruneDeclarations(folder, entries) {
  const options = { module: ts.ModuleKind.NodeNext, noLib: true, types: [] };
  const program = ts.createProgram(entries, options);
  const isOurs = (file) => resolve(file.fileName).startsWith(resolve(folder));
  const entryFiles = entries.map((entry) => program.getSourceFile(entry));
  const kept = findReachable(program.getTypeChecker(), entryFiles, isOurs);

  const printer = ts.createPrinter();
  const pruned = new Map(
    [...kept].filter(ts.isSourceFile).map((file) => {
      const statements = file.statements.flatMap((statement) => keptPartOf(statement, kept) ?? []);
      return [
        resolve(file.fileName),
        printer.printFile(ts.factory.updateSourceFile(file, statements)),
      ];
    }),
  );
  rewrite(resolve(folder), pruned);
}

/** The files, top-level statements and imported or exported names that the entries lead to. */
function findReachable(checker, entryFiles, isOurs) {
  const kept = new Set(entryFiles.flatMap((file) => [file, ...file.statements]));

  function keep(declaration) {
    if (!isOurs(declaration.getSourceFile())) return;
    kept.add(declaration.getSourceFile());
    const unit = ts.findAncestor(
      declaration,
      (node) => ts.isImportOrExportSpecifier(node) || (node.parent && ts.isSourceFile(node.parent)),
    );
    // With no unit, the whole module is what is referred to.
    for (const node of unit ? [unit] : declaration.statements) kept.add(node);
  }

  function visit(node) {
    const isWholeModule = ts.isExportDeclaration(node) && !node.exportClause;
    const name = isWholeModule ? node.moduleSpecifier : ts.isIdentifier(node) && node;
    let symbol = name && checker.getSymbolAtLocation(name);
    while (symbol) {
      symbol.declarations?.forEach(keep);
      symbol = symbol.flags & ts.SymbolFlags.Alias && checker.getImmediateAliasedSymbol(symbol);
    }
    ts.forEachChild(node, visit);
  }

  // A set's iterator also reaches what is added on the way.
  for (const node of kept) {
    if (!ts.isSourceFile(node)) visit(node);
    else for (const statement of node.statements.filter(isUnnamed)) kept.add(statement);
  }
  return kept;
}

/** An augmentation, or the `export {}` that keeps a file's other declarations private. */
function isUnnamed(statement) {
  if (ts.isExportDeclaration(statement)) return statement.exportClause?.elements?.length === 0;
  return ts.isModuleDeclaration(statement) && !ts.isIdentifier(statement.name);
}

function keptPartOf(statement, kept) {
  if (kept.has(statement)) return statement;
  const { factory } = ts;
  const { importClause, exportClause, modifiers, moduleSpecifier, isTypeOnly } = statement;
  const list = importClause?.namedBindings ?? exportClause;
  const names = list?.elements?.filter((name) => kept.has(name)) ?? [];
  if (names.length === 0) return undefined;
  if (exportClause) {
    const exports = factory.createNamedExports(names);
    return factory.createExportDeclaration(modifiers, isTypeOnly, exports, moduleSpecifier);
  }
  const imports = factory.createNamedImports(names);
  const clause = factory.createImportClause(importClause.isTypeOnly, undefined, imports);
  return factory.createImportDeclaration(modifiers, clause, moduleSpecifier);
}

function rewrite(folder, texts) {
  for (const entry of readdirSync(folder, { withFileTypes: true })) {
    const path = join(folder, entry.name);
    if (entry.isDirectory()) rewrite(path, texts);
    else if (texts.has(path)) writeFileSync(path, texts.get(path));
    else rmSync(path);
  }
  if (readdirSync(folder).length === 0) rmdirSync(folder);
}
