// HOCON as written (nodes) and once its substitutions are resolved (values).
// The format is specified in HOCON.md of Lightbend's Config library.
import type { Origin } from '../errors.js';

/** Keys from the root down. */
export type Path = readonly string[];

/** A string, number, boolean or null. */
export interface Scalar {
  readonly kind: 'scalar';
  readonly value: string | number | boolean | null;
  /** As written, so that joining `1.10` to other text keeps its zero. */
  readonly text: string;
  readonly origin: Origin;
}

/** Where a key is written. */
export interface KeyPlace {
  readonly origin: Origin;
  /** Whether the key follows a dot, as `b` does in `a.b`, rather than standing inside braces. */
  readonly dotted: boolean;
}

/** One assignment to a key. A key can have many, and an earlier one may show through a later. */
export interface Assignment extends KeyPlace {
  readonly key: string;
  readonly node: Node;
}

/** Braces and the assignments between them, in order. */
export interface ObjectNode {
  readonly kind: 'object';
  readonly assignments: readonly Assignment[];
  readonly origin: Origin;
}

/** Brackets and the items between them. */
export interface ListNode {
  readonly kind: 'list';
  readonly items: readonly Node[];
  readonly origin: Origin;
}

/** A reference to another value or to an environment variable. */
export interface Substitution {
  readonly kind: 'substitution';
  readonly path: Path;
  readonly optional: boolean;
  /** Where its file was included. The path is tried from there before it is from the root. */
  readonly scope: Path;
  /** The field whose value it is part of. */
  readonly owner: Path;
  readonly origin: Origin;
}

/** Values side by side. The strings are the spaces between them, which count only in text. */
export interface Concatenation {
  readonly kind: 'concatenation';
  readonly parts: readonly (Node | string)[];
  readonly origin: Origin;
}

/** A value as written. */
export type Node = Scalar | ObjectNode | ListNode | Substitution | Concatenation;

/** A key's final value. */
export interface Field extends KeyPlace {
  readonly value: Value;
}

/** A resolved object. Its keys are in a `Map`, so `__proto__` is one like any other. */
export interface ObjectValue {
  readonly kind: 'object';
  readonly fields: ReadonlyMap<string, Field>;
  /** Whether it replaced something that is not an object, and so merges with nothing older. */
  readonly sealed: boolean;
  readonly origin: Origin;
}

/** A resolved list. */
export interface ListValue {
  readonly kind: 'list';
  readonly items: readonly Value[];
  readonly origin: Origin;
}

/** A resolved value. */
export type Value = Scalar | ObjectValue | ListValue;

/** A string that was not written as one token. */
export function textScalar(text: string, origin: Origin): Scalar {
  return { kind: 'scalar', value: text, text, origin };
}

/** Whether a value is HOCON's `null`. */
export function isNull(value: Value): boolean {
  return value.kind === 'scalar' && value.value === null;
}

/** A value as JSON would hold it. */
export function toPlain(value: Value): unknown {
  if (value.kind === 'scalar') return value.value;
  if (value.kind === 'list') return value.items.map(toPlain);
  return Object.fromEntries([...value.fields].map(([key, field]) => [key, toPlain(field.value)]));
}

/** A path as HOCON spells it. */
export function formatPath(path: Path): string {
  return path.map((key) => (/^[\w-]+$/.test(key) ? key : JSON.stringify(key))).join('.');
}
