// A fingerprint is text that spells out a value in full, so two values have the same one only if
// they are equal. It is not a hash: nothing can collide.
import { isReference } from '../support/checks.js';

/** Starts every fingerprint that is used as a key, so that a string cannot pass for one. */
const MARK = '\u0000';

const { getPrototypeOf } = Object;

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
  return args.length === 1 ? byContents(args[0]) : `${MARK}(${args.map(fingerprint).join()})`;
}

/** Work is kept in a list, since data from outside may be nested deeper than the stack allows. */
export function fingerprint(root: unknown): string {
  if (!isReference(root)) return spell(root);
  /** The objects being written, to which a cycle refers by depth. */
  const depths = new Map<object, number>();
  const open: { owner: object; parts: Iterator<unknown> }[] = [];
  let text = '';
  const write = (value: unknown): void => {
    if (!isReference(value)) {
      text += `${spell(value)},`;
    } else if (depths.has(value)) {
      text += `^${depths.get(value)},`;
    } else {
      const [label, parts] = takeApart(value) ?? [tokenOf(value), []];
      text += `${label}(`;
      depths.set(value, open.length);
      open.push({ owner: value, parts: parts[Symbol.iterator]() });
    }
  };

  write(root);
  for (let innermost = open.at(-1); innermost; innermost = open.at(-1)) {
    const part = innermost.parts.next();
    if (part.done) {
      text += ')';
      depths.delete(innermost.owner);
      open.pop();
    } else {
      write(part.value);
    }
  }
  return text;
}

/** A `Map` would confuse `-0` with `0`, and `undefined` is not an identity. */
export function standsForItself(key: unknown): boolean {
  if (typeof key === 'string') return !key.startsWith(MARK);
  return !isReference(key) && key !== undefined && !Object.is(key, -0);
}

function spell(primitive: unknown): string {
  switch (typeof primitive) {
    case 'string':
      return JSON.stringify(primitive);
    case 'bigint':
      return `${primitive}n`;
    case 'symbol': {
      const name = Symbol.keyFor(primitive);
      return name === undefined ? tokenOf(primitive) : `@${JSON.stringify(name)}`;
    }
    default:
      return Object.is(primitive, -0) ? '-0' : String(primitive);
  }
}

/** The kind and the contents of plain data. Prototypes must match exactly: a subclass has more. */
function takeApart(value: object): [label: string, parts: Iterable<unknown>] | undefined {
  switch (getPrototypeOf(value)) {
    case Object.prototype:
    case null:
      return ['Object', fieldsOf(value)];
    case Array.prototype:
      return hasOnlyItems(value as unknown[])
        ? ['Array', value as unknown[]]
        : ['ArrayWithFields', fieldsOf(value)];
    case Map.prototype:
      return ['Map', value as Map<unknown, unknown>];
    case Set.prototype:
      return ['Set', value as Set<unknown>];
    case Date.prototype:
      return ['Date', [(value as Date).getTime()]];
    case RegExp.prototype:
    case URL.prototype:
    case URLSearchParams.prototype:
      return [value.constructor.name, [String(value)]];
    case ArrayBuffer.prototype:
      return ['ArrayBuffer', [new Uint8Array(value as ArrayBuffer).join()]];
  }
  if (!ArrayBuffer.isView(value)) return undefined;
  const bytes = new Uint8Array(value.buffer, value.byteOffset, value.byteLength);
  return ['View', [value.constructor.name, bytes.join()]];
}

/** A match has `groups`, a template has `raw`, and a sparse array may be far longer than it is big. */
function hasOnlyItems(array: readonly unknown[]): boolean {
  const names = Reflect.ownKeys(array);
  return names.length === array.length + 1 && names[array.length] === 'length';
}

/** Names and values in turn. */
function fieldsOf(object: object): unknown[] {
  const names = Object.getOwnPropertyNames(object).sort();
  const fields = [];
  for (const name of [...names, ...Object.getOwnPropertySymbols(object)]) {
    fields.push(name, object[name as keyof object]);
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

/** About 52 random bits, as letters and digits. */
export function randomName(): string {
  return Math.random().toString(36).slice(2);
}
