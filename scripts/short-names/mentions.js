// Finds each place where the source names a property, with the shape of the object that has it.
import { createRequire } from 'node:module';

const ts = createRequire(import.meta.url)('typescript');

/** Stands for an object of which the compiler knows nothing. It fits every other shape. */
const UNKNOWN_SHAPE = { all: new Set(), required: [] };
/** The same for an object that is asked for a name in a string, which may be of any class. */
const PROBED_SHAPE = { ...UNKNOWN_SHAPE, isProbed: true };

const LISTS_NAMES = /^(Object\.(keys|entries)|Reflect\.ownKeys|JSON\.stringify)$/;

/** Whether an object of `shape` could be passed where `wanted` is expected, going by names alone. */
export const fits = (shape, wanted) => wanted.required.every((name) => shape.all.has(name));

/**
 * Packages and Node's modules are left unresolved, so their objects have the unknown shape, and the
 * result does not depend on what is installed.
 */
export function createProgram(files) {
  const options = {
    strict: true,
    target: ts.ScriptTarget.ES2022,
    module: ts.ModuleKind.NodeNext,
    lib: ['lib.es2023.d.ts', 'lib.esnext.disposable.d.ts'],
    types: [],
  };
  const host = ts.createCompilerHost(options);
  host.jsDocParsingMode = ts.JSDocParsingMode.ParseNone;
  host.resolveModuleNameLiterals = (literals, from) =>
    literals.map(({ text }) =>
      text.startsWith('.') ? ts.resolveModuleName(text, from, options, host) : {},
    );
  return ts.createProgram(files, options, host);
}

/**
 * The mentions in a file of the names that pass `isWanted`. Each has:
 * - `name`, and the `node` that spells it, unless it is only implied, as by a spread;
 * - `role`: whether it `defines` the property, `declares` it in a type, `uses` it, or `quotes` it;
 * - `shapes`: the names that its object has, for each member of a union;
 * - `declarations`: where the compiler finds it declared.
 */
export function mentionsIn(file, checker, isWanted) {
  const mentions = [];

  function add(role, name, node, findTypes) {
    if (!isWanted(name)) return;
    const types = findTypes().flatMap((type) => alternativesOf(type, checker));
    const owners = types.filter((type) => type.getProperty(name));
    const declarations = owners.flatMap((type) => type.getProperty(name).declarations ?? []);
    const unknown = role === 'quotes' ? PROBED_SHAPE : UNKNOWN_SHAPE;
    const shapes = owners.length > 0 ? owners.map(shapeOf) : [unknown];
    mentions.push({ role, name, node, file, shapes, declarations });
  }

  const typeOf = (node) => () => [checker.getTypeAtLocation(node)];

  /** In `(value as any).name`, the object is still what it was before the cast. */
  const typesThroughCasts = (node) => () =>
    [...new Set([node, ts.skipOuterExpressions(node)])].flatMap((each) => typeOf(each)());

  function addAll(role, object) {
    const types = alternativesOf(checker.getTypeAtLocation(object), checker);
    for (const { name } of types.flatMap((type) => type.getProperties())) {
      add(role, name, undefined, typeOf(object));
    }
  }

  function visitName(node) {
    const { parent, text } = node;
    const owner = parent.parent;
    if (ts.isBindingElement(parent)) {
      const isProperty = (parent.propertyName ?? parent.name) === node && !parent.dotDotDotToken;
      if (isProperty && ts.isObjectBindingPattern(owner)) add('uses', text, node, typeOf(owner));
    }
    if (parent.name !== node) return;
    if (ts.isPropertyAccessExpression(parent)) {
      add('uses', text, node, typesThroughCasts(parent.expression));
    } else if (ts.isObjectLiteralExpression(owner) && ts.isAssignmentTarget(owner)) {
      add('uses', text, node, () => [checker.getTypeOfAssignmentPattern(owner)]);
    } else if (ts.isObjectLiteralExpression(owner)) {
      // The expected type tells whether the object is made for a built-in, as options are.
      add('defines', text, node, () => [...typeOf(owner)(), checker.getContextualType(owner)]);
    } else if (ts.isClassLike(owner) && ts.isClassElement(parent)) {
      const { symbol } = checker.getTypeAtLocation(owner);
      const isStatic = ts.getCombinedModifierFlags(parent) & ts.ModifierFlags.Static;
      const type = isStatic
        ? checker.getTypeOfSymbol(symbol)
        : checker.getDeclaredTypeOfSymbol(symbol);
      add('defines', text, node, () => [type]);
    } else if (ts.isTypeElement(parent)) {
      add('declares', text, node, typeOf(owner));
    }
  }

  function visit(node) {
    if (ts.isIdentifier(node)) {
      visitName(node);
    } else if (ts.isElementAccessExpression(node)) {
      const key = checker.getTypeAtLocation(node.argumentExpression);
      const keys = checker.getBaseConstraintOfType(key) ?? key;
      for (const each of keys.isUnion() ? keys.types : [keys]) {
        if (each.isStringLiteral()) add('quotes', each.value, undefined, typeOf(node.expression));
      }
    } else if (ts.isStringLiteralLike(node) && mayNameProperty(node)) {
      add('quotes', node.text, undefined, () => []);
    } else if (mergesObjects(node)) {
      addAll('declares', node);
    } else if (ts.isForInStatement(node)) {
      addAll('quotes', node.expression);
    } else if (ts.isCallExpression(node) && LISTS_NAMES.test(node.expression.getText())) {
      addAll('quotes', node.arguments[0]);
    }
    ts.forEachChild(node, visit);
  }

  visit(file);
  return mentions;
}

export const isPrivate = (declaration) =>
  (ts.getCombinedModifierFlags(declaration) & ts.ModifierFlags.Private) !== 0;

/** Whether the name is that of a variable too, as in `{ slot }`. */
export const isShorthand = ({ parent }) =>
  ts.isShorthandPropertyAssignment(parent) || (ts.isBindingElement(parent) && !parent.propertyName);

/** As in `'name' in object`, `{ 'name': 1 }` and `Reflect.get(object, 'name')`. */
function mayNameProperty(text) {
  const { parent } = text;
  if (ts.isBinaryExpression(parent)) return parent.operatorToken.kind === ts.SyntaxKind.InKeyword;
  if (ts.isCallExpression(parent)) return /^(Object|Reflect)\.|hasOwn/.test(parent.getText());
  return parent.name === text || parent.propertyName === text || ts.isComputedPropertyName(parent);
}

function mergesObjects(node) {
  if (ts.isObjectLiteralExpression(node)) return node.properties.some(ts.isSpreadAssignment);
  return ts.isCallExpression(node) && node.expression.getText() === 'Object.assign';
}

function alternativesOf(type, checker) {
  if (!type) return [];
  const apparent = checker.getApparentType(type);
  return apparent.isUnion()
    ? apparent.types.flatMap((each) => alternativesOf(each, checker))
    : [apparent];
}

const shapes = new WeakMap();

function shapeOf(type) {
  if (!shapes.has(type)) {
    const properties = type.getProperties();
    const required = properties.filter(({ flags }) => !(flags & ts.SymbolFlags.Optional));
    shapes.set(type, {
      isSealed: properties.some(({ declarations }) => declarations?.some(isPrivate)),
      all: new Set(properties.map(({ name }) => name)),
      required: required.map(({ name }) => name),
    });
  }
  return shapes.get(type);
}
