// A fingerprint is text that spells out a value in full, so two values have the same one only if
// they are equal. It is not a hash: nothing can collide. Stores keep it in their keys, so the
// spelling of a value never changes.
import { isReference } from '../support/checks.js';
import { type BuiltIn, builtInOf, isPlainArray, isPlainObject } from '../support/kinds.js';
import { randomName } from '../support/random.js';

/** Starts every fingerprint that is used as a key, so that a string cannot pass for one. */
export const MARK = '\u0000';
const MOST_FLAT_FIELDS = 32;
const LONGEST_CHECKED_TEXT = 40;

/**
 * A `keyOf` under which plain data compares by its contents: objects (in any field order), arrays,
 * `Map`s, `Set`s, dates, regular expressions, URLs and binary data. Instances of other classes,
 * which may have private state, compare by identity, as do functions and symbols.
 *
 * @example
 * const results = createCache({ keyOf: byContents });
 * results.set({ city: 'Oslo' }, 3).get({ city: 'Oslo' }); // 3
 */
export function byContents(key: unknown): unknown {
  return standsForItself(key) ? key : MARK + fingerprint(key);
}

/** The identity of an argument list. That of one simple argument is the argument. */
export function byArguments(args: readonly unknown[]): unknown {
  if (args.length === 1) return byContents(args[0]);
  // V8 flattens a string faster when it is built from its end.
  let text = ')';
  for (let at = args.length - 1; at >= 0; at--) {
    // A hole in a list that was made by hand is spelt as nothing.
    if (args[at] !== undefined || at in args) text = fingerprint(args[at]) + text;
    if (at > 0) text = `,${text}`;
  }
  return `${MARK}(${text}`;
}

/** An object whose parts are being spelt out. */
interface OpenObject {
  readonly owner: object;
  readonly parts: Iterator<unknown>;
  text: string;
  /** Its number among the objects that a cycle leads back to, if it is one. */
  anchor: number | undefined;
}

/** Names a part that has no contents to spell out, or refuses it. */
type Identify = (part: WeakKey) => string;

export function fingerprint(root: unknown, identify: Identify = tokenOf): string {
  if (!isReference(root)) return spell(root, identify);
  return spellFlatObject(root, identify) ?? spellGraph(root, identify);
}

/** The field names of the last flat object, as it lists them and sorted. The next has the same. */
let lastShape = { names: [] as string[], fields: [] as { name: string; label: string }[] };

/** What `spellGraph` gives for a literal that holds only primitives, in a fraction of the time. */
function spellFlatObject(object: object, identify: Identify): string | undefined {
  if (Object.getPrototypeOf(object) !== Object.prototype || Array.isArray(object)) return undefined;
  const names = Object.getOwnPropertyNames(object);
  if (names.length > MOST_FLAT_FIELDS || Object.getOwnPropertySymbols(object).length > 0)
    return undefined;
  const known = lastShape.names;
  if (names.length !== known.length || names.some((name, at) => name !== known[at])) {
    const fields = [...names].sort().map((name) => ({ name, label: `${spell(name, identify)},` }));
    lastShape = { names, fields };
  }
  let text = 'Object(';
  for (const { name, label } of lastShape.fields) {
    const value = object[name as keyof object];
    if (isReference(value)) return undefined;
    text += `${label}${spell(value, identify)},`;
  }
  return `${text})`;
}

/**
 * Lists each distinct object once, the innermost first, and refers to it by its place in that
 * list. Spelling one out wherever it is reached would take exponential time on shared data.
 */
function spellGraph(root: object, identify: Identify): string {
  const places = new Map<string, number>();
  /** An object that is open, or the place of one that is done. */
  const seen = new Map<object, OpenObject | number>();
  // Data from outside may be nested deeper than the call stack allows.
  const open: OpenObject[] = [];
  let anchorCount = 0;

  const enter = (owner: object): void => {
    const [label, parts] = takeApart(owner) ?? [identify(owner), []];
    const object = { owner, parts: parts[Symbol.iterator](), text: `${label}(`, anchor: undefined };
    seen.set(owner, object);
    open.push(object);
  };
  const referTo = (object: OpenObject | number): string => {
    if (typeof object === 'number') return `$${object},`;
    object.anchor ??= anchorCount++;
    return `^${object.anchor},`;
  };

  enter(root);
  for (let listing = ''; ; ) {
    const innermost = open[open.length - 1];
    const part = innermost.parts.next();
    if (part.done) {
      const { owner, anchor, text } = innermost;
      const entry = anchor === undefined ? `${text})` : `&${anchor}:${text})`;
      open.pop();
      if (open.length === 0) return listing + entry;
      const place = places.get(entry) ?? places.size;
      if (place === places.size) listing += entry;
      places.set(entry, place);
      seen.set(owner, place);
      open[open.length - 1].text += referTo(place);
    } else if (isReference(part.value)) {
      const known = seen.get(part.value);
      if (known === undefined) enter(part.value);
      else innermost.text += referTo(known);
    } else {
      innermost.text += `${spell(part.value, identify)},`;
    }
  }
}

/** A `Map` would confuse `-0` with `0`, and `undefined` is not an identity. */
export function standsForItself(key: unknown): boolean {
  if (typeof key === 'string') return !key.startsWith(MARK);
  return !isReference(key) && key !== undefined && !Object.is(key, -0);
}

function spell(primitive: unknown, identify: Identify): string {
  switch (typeof primitive) {
    case 'string':
      return needsNoEscape(primitive) ? `"${primitive}"` : JSON.stringify(primitive);
    case 'bigint':
      return `${primitive}n`;
    case 'symbol': {
      const name = Symbol.keyFor(primitive);
      return name === undefined ? identify(primitive) : `@${JSON.stringify(name)}`;
    }
    default:
      return Object.is(primitive, -0) ? '-0' : String(primitive);
  }
}

/** `JSON.stringify` is slow to start, and so is worth avoiding for short texts. */
function needsNoEscape(text: string): boolean {
  if (text.length > LONGEST_CHECKED_TEXT) return false;
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code < 0x20 || code === 0x22 || code === 0x5c || code >= 0xd800) return false;
  }
  return true;
}

type Parts = [label: string, parts: Iterable<unknown>];

/** The kind and the contents of plain data. A subclass does not count, since it has more. */
function takeApart(value: object): Parts | undefined {
  if (isPlainArray(value)) {
    return hasOnlyItems(value) ? ['Array', value] : ['ArrayWithFields', fieldsOf(value)];
  }
  if (isPlainObject(value)) return ['Object', fieldsOf(value)];
  if (ArrayBuffer.isView(value)) {
    const bytes = new Uint8Array(value.buffer, value.byteOffset, value.byteLength);
    return ['View', [value.constructor.name, bytes.join()]];
  }
  const kind = builtInOf(value);
  // Fields may have been added to it, and a regular expression has `lastIndex`.
  return kind && [kind, [contentsOf(value, kind), ...fieldsOf(value, isHostField)]];
}

function contentsOf(value: object, kind: BuiltIn): unknown[] {
  switch (kind) {
    case 'Map':
    case 'Set':
      return [...(value as Iterable<unknown>)];
    case 'Date':
      return [(value as Date).getTime()];
    case 'ArrayBuffer':
      return [new Uint8Array(value as ArrayBuffer).join()];
    default:
      return [String(value)];
  }
}

/** Fake timers give each date a `constructor`, and jsdom keeps a URL's state under a symbol. */
function isHostField(name: string | symbol, owner: object): boolean {
  if (typeof name === 'symbol') return name.description === 'impl' && !Symbol.keyFor(name);
  return name === 'constructor' && typeof owner.constructor === 'function';
}

/** A match has `groups`, a template has `raw`, and a sparse array may be far longer than it is big. */
function hasOnlyItems(array: readonly unknown[]): boolean {
  const names = Reflect.ownKeys(array);
  return names.length === array.length + 1 && names[array.length] === 'length';
}

/** Names and values in turn. */
function fieldsOf(object: object, skips?: typeof isHostField): unknown[] {
  const names = Object.getOwnPropertyNames(object).sort();
  const fields = [];
  for (const name of [...names, ...Object.getOwnPropertySymbols(object)]) {
    if (!skips?.(name, object)) fields.push(name, object[name as keyof object]);
  }
  return fields;
}

const tokens = /* @__PURE__ */ new WeakMap<WeakKey, string>();
let tokenCount = 0;
let tokenPrefix: string | undefined;

/** Names one object or symbol. The prefix keeps other processes' keys apart in a shared store. */
function tokenOf(subject: WeakKey): string {
  let token = tokens.get(subject);
  if (token === undefined) {
    tokenPrefix ??= randomName();
    token = `#${tokenPrefix}.${tokenCount++}`;
    tokens.set(subject, token);
  }
  return token;
}
