// Resolves substitutions on demand, so that a section nobody asks for can never fail.
//
// Each key has a stack of assignments, read from the newest down until one is not an object. Objects
// stay unopened layers until a key of theirs is wanted, which lets a field refer to its siblings.
// An assignment that is being evaluated hides itself and all newer ones from lookups: that one rule
// gives `path = ${path}":/bin"` its earlier value, and leaves a true cycle with none.
import { ConfigSubstitutionError, type Origin, problemAt } from '../errors.js';
import { Budget, enforce } from '../limits.js';
import {
  type Assignment,
  type Concatenation,
  type Field,
  formatPath,
  type Node,
  type ObjectNode,
  type Path,
  type Scalar,
  type Substitution,
  textScalar,
  type Value,
} from './tree.js';

/** Environment variables, as in `process.env`. */
export type Environment = Readonly<Record<string, string | undefined>>;

interface LazyObject {
  readonly kind: 'object';
  /** Oldest first. */
  readonly layers: readonly ObjectNode[];
  readonly sealed: boolean;
  readonly origin: Origin;
  stacks?: Map<string, Stack>;
}

interface LazyList {
  readonly kind: 'list';
  readonly items: readonly Lazy[];
  readonly origin: Origin;
}

/** A value whose kind is known, though the fields of its objects may not be. */
type Lazy = Scalar | LazyObject | LazyList;

interface Stack {
  /** Oldest first. */
  readonly assignments: Assignment[];
  settled?: Lazy | undefined;
}

const KIND_NAMES = { scalar: 'text', list: 'a list', object: 'an object' };

/** A parsed document, whose values are worked out when they are asked for. */
export class Resolver {
  private readonly root: LazyObject;
  private readonly environment: Environment;
  private readonly results = new Map<Node, Lazy | undefined>();
  private readonly evaluating = new Set<Node>();
  private readonly expanding = new Set<Node>();
  private readonly steps = new Budget('steps');
  private readonly characters = new Budget('text');
  private cyclesMet = 0;

  /** Later layers override earlier ones. */
  constructor(layers: readonly ObjectNode[], environment: Environment) {
    this.root = { kind: 'object', layers, sealed: false, origin: layers[0].origin };
    this.environment = environment;
  }

  /** The value at `path`, with every substitution in it resolved. */
  get(path: Path): Value | undefined {
    const found = this.find(path);
    return found && this.expand(found, 0);
  }

  /** The keys of the object at `path` and where each is written. Their values are not resolved. */
  keys(path: Path): Map<string, Origin> {
    const found = this.find(path);
    const stacks = found?.kind === 'object' ? [...this.open(found)] : [];
    return new Map(stacks.map(([key, stack]) => [key, newest(stack).origin]));
  }

  private find(path: Path): Lazy | undefined {
    let found: Lazy | undefined = this.root;
    for (const key of path) {
      if (found?.kind !== 'object') return undefined;
      const stack = this.open(found).get(key);
      found = stack && this.settle(stack);
    }
    return found;
  }

  private open(object: LazyObject): Map<string, Stack> {
    if (object.stacks) return object.stacks;
    const stacks = new Map<string, Stack>();
    for (const { assignments, origin } of object.layers) {
      this.steps.spend(assignments.length + 1, origin);
      for (const assignment of assignments) {
        const stack = stacks.get(assignment.key);
        if (stack) stack.assignments.push(assignment);
        else stacks.set(assignment.key, { assignments: [assignment] });
      }
    }
    object.stacks = stacks;
    return stacks;
  }

  private settle(stack: Stack): Lazy | undefined {
    if (stack.settled) return stack.settled;
    const { assignments } = stack;
    this.steps.spend(assignments.length, assignments[0].origin);
    const busy = assignments.findIndex(({ node }) => this.evaluating.has(node));
    if (busy === -1) {
      stack.settled = this.merge(assignments.map(({ node }) => node));
      return stack.settled;
    }
    this.cyclesMet++;
    // `a = [${a}]` is a cycle whatever came before: only substitutions and joins look back.
    if (assignments[busy].node.kind === 'list') return undefined;
    return this.merge(assignments.slice(0, busy).map(({ node }) => node));
  }

  /** The value of a key that is given each of `nodes` in turn. Those overridden are not read. */
  private merge(nodes: readonly Node[]): Lazy | undefined {
    const objects: LazyObject[] = [];
    let sealed = false;
    for (let index = nodes.length - 1; index >= 0 && !sealed; index--) {
      const value = this.evaluate(nodes[index]);
      if (value === undefined) continue;
      if (value.kind === 'object') objects.push(value);
      else if (objects.length === 0) return value;
      sealed = value.kind !== 'object' || value.sealed;
    }
    if (objects.length === 0) return undefined;

    // Only a layer's newest use matters. Keeping the rest would double them at each `${a} ${a}`.
    const layers = new Set<ObjectNode>();
    for (const object of objects) {
      this.steps.spend(object.layers.length, object.origin);
      for (const layer of object.layers.toReversed()) layers.add(layer);
    }
    return { kind: 'object', layers: [...layers].reverse(), sealed, origin: objects[0].origin };
  }

  private evaluate(node: Node): Lazy | undefined {
    const { origin } = node;
    if (node.kind === 'scalar') return node;
    if (node.kind === 'object') return { kind: 'object', layers: [node], sealed: false, origin };
    if (this.results.has(node)) return this.results.get(node);

    this.evaluating.add(node);
    enforce('chain', this.evaluating.size, origin);
    let result: Lazy | undefined;
    if (node.kind === 'substitution') result = this.substitute(node);
    else if (node.kind === 'concatenation') result = this.join(node);
    else result = { kind: 'list', items: this.evaluateAll(node.items), origin };
    this.evaluating.delete(node);
    this.results.set(node, result);
    return result;
  }

  private evaluateAll(nodes: readonly Node[]): Lazy[] {
    return nodes.flatMap((node) => this.evaluate(node) ?? []);
  }

  private substitute({ path, optional, scope, owner, origin }: Substitution): Lazy | undefined {
    const cyclesBefore = this.cyclesMet;
    for (const target of scope.length > 0 ? [[...scope, ...path], path] : [path]) {
      if (target.length < owner.length && target.every((key, index) => key === owner[index])) {
        // An object cannot be a part of itself.
        this.cyclesMet++;
        continue;
      }
      const found = this.find(target);
      if (found) return found;
    }

    const name = path.join('.');
    const variable = Object.hasOwn(this.environment, name) ? this.environment[name] : undefined;
    if (variable !== undefined) return textScalar(variable, origin);
    if (optional) return undefined;
    const written = formatPath(path);
    const cause =
      this.cyclesMet > cyclesBefore
        ? 'is part of a cycle: its value depends on itself.'
        : `is set neither here nor in the environment. If it may be absent, write \${?${written}}.`;
    return fail(origin, `\${${written}} ${cause}`);
  }

  private join({ parts, origin }: Concatenation): Lazy | undefined {
    const nodes = parts.filter((part) => typeof part !== 'string');
    const values = this.evaluateAll(nodes);
    const kind = values[0]?.kind ?? 'scalar';
    const odd = values.find((value) => value.kind !== kind);
    if (odd) {
      const kinds = `${KIND_NAMES[kind]} and ${KIND_NAMES[odd.kind]}`;
      fail(origin, `This value joins ${kinds}, which do not mix.`);
    }
    if (kind === 'object') return this.merge(nodes);
    if (kind === 'list') {
      const lists = (values as LazyList[]).map(({ items }) => items);
      for (const items of lists) this.steps.spend(items.length, origin);
      return { kind, items: lists.flat(), origin };
    }

    // A value that is left alone by absent neighbours keeps its type.
    if (values.length <= 1 && nodes.length === parts.length) return values[0];
    const texts = parts.map((part) =>
      typeof part === 'string' ? part : ((this.evaluate(part) as Scalar | undefined)?.text ?? ''),
    );
    for (const text of texts) this.characters.spend(text.length, origin);
    return textScalar(texts.join(''), origin);
  }

  private expand(lazy: Lazy, depth: number): Value {
    const { origin } = lazy;
    this.steps.spend(1, origin);
    enforce('nesting', depth, origin);
    if (lazy.kind === 'scalar') {
      this.characters.spend(lazy.text.length, origin);
      return lazy;
    }
    if (lazy.kind === 'list') {
      return {
        kind: 'list',
        items: lazy.items.map((item) => this.expand(item, depth + 1)),
        origin,
      };
    }

    const fields = new Map<string, Field>();
    for (const [key, stack] of this.open(lazy)) {
      const settled = this.settle(stack);
      if (settled === undefined) continue;
      const { node, origin } = newest(stack);
      if (this.expanding.has(node) && node.kind !== 'object') {
        fail(node.origin, 'This value is part of a cycle: it contains itself.');
      }
      this.characters.spend(key.length, origin);
      this.expanding.add(node);
      const dotted = stack.assignments.some((assignment) => assignment.dotted);
      fields.set(key, { value: this.expand(settled, depth + 1), origin, dotted });
      this.expanding.delete(node);
    }
    return { kind: 'object', fields, sealed: lazy.sealed, origin };
  }
}

function newest({ assignments }: Stack): Assignment {
  return assignments[assignments.length - 1];
}

function fail(origin: Origin, message: string): never {
  throw new ConfigSubstitutionError(problemAt(origin, message));
}
