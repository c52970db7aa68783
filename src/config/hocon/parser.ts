import { describe } from '../../support/wording.js';
import { ConfigSyntaxError, type Origin } from '../errors.js';
import { enforce } from '../limits.js';
import { Scanner } from './scanner.js';
import {
  type Assignment,
  formatPath,
  type Node,
  type ObjectNode,
  type Path,
  type Scalar,
  textScalar,
} from './tree.js';

/** HOCON text, and the file it is from. */
export interface Source {
  readonly text: string;
  readonly file: string | undefined;
}

/** An `include` statement. */
export interface Include {
  readonly name: string;
  /** The word around the name, as in `file("a.conf")`. */
  readonly via: 'file' | 'classpath' | 'url' | undefined;
  readonly required: boolean;
  readonly origin: Origin;
}

/** Finds what an `include` names, and calls `parse` on each source, the one that should win last. */
export type Includer = (include: Include, parse: (source: Source) => void) => void;

/** Where in the document a value is. */
interface Place {
  readonly path: Path;
  /** Lists count here, though they add nothing to the path. */
  readonly depth: number;
}

const NUMBER = /^(?:-?\d+(?:\.\d*)?|-\.\d+)(?:[eE][+-]?\d+)?$/;
const KEYWORDS = new Map([
  ['true', true],
  ['false', false],
  ['null', null],
]);

/** Parses a document and its includes, leaving substitutions unresolved. */
export function parseDocument(source: Source, includer: Includer): ObjectNode {
  return new Parser(source, includer, { path: [], depth: 0 }).parseRoot();
}

/** The keys of a path such as `a."b.c"`, or `undefined` if the text is not a path. */
export function parsePath(text: string): Path | undefined {
  const scanner = new Scanner(text.trim(), undefined);
  try {
    const path = scanner.readPath().map(({ key }) => key);
    return scanner.isAtEnd ? path : undefined;
  } catch (error) {
    if (error instanceof ConfigSyntaxError) return undefined;
    throw error;
  }
}

class Parser {
  private readonly scanner: Scanner;
  private readonly includer: Includer;
  private readonly root: Place;

  constructor(source: Source, includer: Includer, root: Place) {
    this.scanner = new Scanner(source.text, source.file);
    this.includer = includer;
    this.root = root;
  }

  parseRoot(): ObjectNode {
    const { scanner } = this;
    scanner.skipBlank();
    if (scanner.sees('[')) scanner.fail('A configuration must be an object, but this is a list.');
    const root = this.parseObject(this.root, scanner.sees('{'));
    scanner.skipBlank();
    if (!scanner.isAtEnd) scanner.expected('nothing after the closing }');
    return root;
  }

  private parseObject(place: Place, isBraced: boolean): ObjectNode {
    const { origin } = this.scanner;
    const assignments: Assignment[] = [];
    this.parseSequence(isBraced ? '{}' : undefined, () => {
      const start = this.scanner.origin;
      if (this.scanner.acceptWord('include')) this.parseInclude(start, place, assignments);
      else assignments.push(this.parseField(place));
    });
    return { kind: 'object', assignments, origin };
  }

  /** Fields and list items are both parted by a comma, by line ends, or by the two together. */
  private parseSequence(brackets: '{}' | '[]' | undefined, parseElement: () => void): void {
    const { scanner } = this;
    const opening = scanner.origin;
    if (brackets) scanner.accept(brackets[0]);
    for (let isParted = true; ; ) {
      scanner.skipBlank();
      if (brackets ? scanner.accept(brackets[1]) : scanner.isAtEnd) return;
      if (brackets && scanner.isAtEnd)
        scanner.fail(`This ${brackets[0]} is never closed.`, opening);
      if (!brackets && scanner.sees('}')) scanner.fail('This } has no { to close.');
      if (!isParted)
        scanner.expected(`a comma or a new line${brackets ? ` or ${brackets[1]}` : ''}`);
      parseElement();
      isParted = scanner.skipBlank();
      if (scanner.accept(',')) isParted = true;
    }
  }

  private parseField(parent: Place): Assignment {
    const { scanner } = this;
    const segments = scanner.readPath();
    const keys = segments.map(({ key }) => key);
    const place = { path: [...parent.path, ...keys], depth: parent.depth + keys.length };
    const afterKey = scanner.origin;
    enforce('nesting', place.depth, segments[0].origin);

    const wasLineEnd = scanner.skipBlank();
    let node: Node;
    if (scanner.sees('+=')) {
      node = this.parseAppend(place);
    } else if (scanner.sees('{') || scanner.accept('=') || scanner.accept(':')) {
      node = this.parseValue(place);
    } else {
      const wanted = `=, : or { after the key ${describe(keys.join('.'))}`;
      return wasLineEnd ? scanner.fail(`Expected ${wanted}.`, afterKey) : scanner.expected(wanted);
    }

    // `a.b = 1` is `a { b = 1 }`.
    for (const segment of segments.slice(1).reverse()) {
      node = { kind: 'object', assignments: [{ ...segment, node }], origin: segment.origin };
    }
    return { ...segments[0], node };
  }

  /** `a += b` is `a = ${?a} [b]`. */
  private parseAppend(place: Place): Node {
    const { origin } = this.scanner;
    const { path, depth } = place;
    if (depth > path.length) {
      this.scanner.fail(`+= cannot be used in a list, where ${formatPath(path)} has no path.`);
    }
    this.scanner.accept('+=');
    const parts: Node[] = [
      { kind: 'substitution', path, optional: true, scope: [], owner: path, origin },
      { kind: 'list', items: [this.parseValue({ path, depth: depth + 1 })], origin },
    ];
    return { kind: 'concatenation', parts, origin };
  }

  private parseValue(place: Place): Node {
    const { scanner } = this;
    scanner.skipBlank();
    const { origin } = scanner;
    enforce('nesting', place.depth, origin);
    const first = this.parsePart(place) ?? scanner.expected('a value');
    const parts: (Node | string)[] = [first];
    for (;;) {
      const space = scanner.readSpace();
      const part = this.parsePart(place);
      if (!part) return parts.length === 1 ? first : { kind: 'concatenation', parts, origin };
      if (space !== '') parts.push(space);
      parts.push(part);
    }
  }

  private parsePart(place: Place): Node | undefined {
    const { scanner } = this;
    const { origin } = scanner;
    if (scanner.sees('{')) return this.parseObject(place, true);
    if (scanner.sees('[')) {
      const items: Node[] = [];
      const inside = { path: place.path, depth: place.depth + 1 };
      this.parseSequence('[]', () => items.push(this.parseValue(inside)));
      return { kind: 'list', items, origin };
    }
    if (scanner.accept('${')) {
      const optional = scanner.accept('?');
      scanner.readSpace();
      const path = scanner.readPath().map(({ key }) => key);
      if (!scanner.accept('}')) scanner.expected('} to close the substitution');
      const scope = this.root.path;
      return { kind: 'substitution', path, optional, scope, owner: place.path, origin };
    }
    const quoted = scanner.readQuoted();
    if (quoted !== undefined) return textScalar(quoted, origin);
    const text = scanner.readUnquoted();
    return text === '' ? undefined : { kind: 'scalar', value: interpret(text), text, origin };
  }

  private parseInclude(origin: Origin, place: Place, assignments: Assignment[]): void {
    const { scanner } = this;
    const opens = (word: string): boolean => {
      scanner.skipBlank();
      return scanner.accept(`${word}(`);
    };
    const required = opens('required');
    const via = (['file', 'classpath', 'url'] as const).find(opens);
    scanner.skipBlank();
    const name = scanner.readQuoted() ?? scanner.expected('a quoted file name after include');
    for (let open = Number(required) + Number(via !== undefined); open > 0; open--) {
      scanner.skipBlank();
      if (!scanner.accept(')')) scanner.expected(')');
    }
    this.includer({ name, via, required, origin }, (source) => {
      const included = new Parser(source, this.includer, place).parseRoot();
      for (const assignment of included.assignments) assignments.push(assignment);
    });
  }
}

function interpret(unquoted: string): Scalar['value'] {
  const keyword = KEYWORDS.get(unquoted);
  if (keyword !== undefined) return keyword;
  return NUMBER.test(unquoted) ? Number(unquoted) : unquoted;
}
