// What kind of thing a value is, whichever realm made it. `instanceof` cannot say: under Jest, what
// Node returns is of another realm, and zone.js, jsdom and fake timers replace the global classes.

const { getPrototypeOf, hasOwn } = Object;

const BUILT_INS = [
  'Map',
  'Set',
  'Date',
  'RegExp',
  'ArrayBuffer',
  'URL',
  'URLSearchParams',
] as const;

export type BuiltIn = (typeof BUILT_INS)[number];

/** `'Date'`, `'Map'`, `'Uint8Array'` and so on, for those and their subclasses. */
export function tagOf(value: unknown): string {
  return Object.prototype.toString.call(value).slice('[object '.length, -1);
}

/** `instanceof` for every realm. A subclass of this realm may have a tag of its own. */
export function isOfClass(value: unknown, name: BuiltIn): boolean {
  const local: unknown = globalThis[name];
  return tagOf(value) === name || (typeof local === 'function' && value instanceof local);
}

/** Not any thenable: a query builder has a `then` too. Bluebird's promises have no tag. */
export function isPromise(value: unknown): value is Promise<unknown> {
  if (typeof (value as Promise<unknown> | undefined)?.then !== 'function') return false;
  return tagOf(value) === 'Promise' || (value as object).constructor?.name === 'Promise';
}

export function isError(value: unknown): value is Error {
  return value instanceof Error || ['Error', 'DOMException'].includes(tagOf(value));
}

/** A `Uint8Array` or a `Buffer`. */
export function isBytes(value: unknown): value is Uint8Array {
  return ArrayBuffer.isView(value) && tagOf(value) === 'Uint8Array';
}

export function isUrl(value: unknown): value is URL {
  return isOfClass(value, 'URL');
}

/**
 * Whether an object inherits no more than a literal does. Parsers such as Fastify's put an empty
 * prototype under what they return.
 */
export function isPlainObject(value: object): boolean {
  let prototype = getPrototypeOf(value);
  while (prototype !== null && !isObjectPrototype(prototype)) {
    if (Reflect.ownKeys(prototype).length > 0) return false;
    prototype = getPrototypeOf(prototype);
  }
  return true;
}

/** `Array.prototype` is an array itself, which the prototype of a subclass is not. */
export function isPlainArray(value: object): value is unknown[] {
  if (!Array.isArray(value)) return false;
  const prototype = getPrototypeOf(value);
  return prototype === Array.prototype || (Array.isArray(prototype) && hasOwn(prototype, 'push'));
}

/** The built-in class that made this very object. A subclass does not count: it may hold more. */
export function builtInOf(value: object): BuiltIn | undefined {
  const prototype = getPrototypeOf(value);
  const local = BUILT_INS.find((name) => globalThis[name]?.prototype === prototype);
  if (local !== undefined || prototype === null) return local;
  // The dates of fake timers are of a subclass, and name the real class in a field of their own.
  const type = [value, prototype].find((owner) => hasOwn(owner, 'constructor'))?.constructor;
  const name = BUILT_INS.find((each) => each === type?.name);
  if (name === undefined || name !== tagOf(value)) return undefined;
  const parent = type.prototype && getPrototypeOf(type.prototype);
  return parent && isObjectPrototype(parent) ? name : undefined;
}

function isObjectPrototype(prototype: object): boolean {
  if (prototype === Object.prototype) return true;
  return getPrototypeOf(prototype) === null && hasOwn(prototype, 'isPrototypeOf');
}
