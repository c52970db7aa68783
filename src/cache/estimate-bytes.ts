import { isReference } from '../support/checks.js';

// Sizes as V8 lays values out on a 64-bit machine, rounded.
const POINTER = 8;
const BOXED_PRIMITIVE = 16;
const OBJECT = 24;
const COLLECTION_ENTRY = 32;
const BUFFER = 96;
/** What the cache itself keeps for an entry. */
const ENTRY = 96;

const BEYOND_LATIN_1 = /[\u0100-\uffff]/;

/**
 * A weigher that estimates an entry's memory in bytes, for use with `maximumWeight`.
 *
 * It follows arrays, objects, maps and sets, counts what it meets twice only once, and calls no
 * getter. It cannot see private fields, closures or native memory other than buffers and blobs.
 * It takes time in proportion to the value, so a weigher that knows your values is faster.
 *
 * @example
 * createCache({ maximumWeight: 64 * 2 ** 20, weigher: estimateBytes });
 */
export function estimateBytes(key: unknown, value?: unknown): number {
  const seen = new Set<object>();
  let bytes = ENTRY;
  const visit = (item: unknown): void => {
    if (isReference(item)) seen.add(item);
    else bytes += primitiveBytes(item);
  };
  visit(key);
  visit(value);
  // A set visits what is added meanwhile, so nesting of any depth needs no recursion.
  let objectBytes = 0;
  for (const item of seen) objectBytes += ownBytes(item, visit);
  return bytes + objectBytes;
}

function primitiveBytes(item: unknown): number {
  switch (typeof item) {
    case 'string':
      return BOXED_PRIMITIVE + item.length * (BEYOND_LATIN_1.test(item) ? 2 : 1);
    case 'number':
      return (item | 0) === item ? 0 : BOXED_PRIMITIVE;
    case 'bigint':
      return BOXED_PRIMITIVE + Math.ceil(item.toString(16).length / 2);
    default:
      return 0;
  }
}

/** The size of an object without what it refers to, which goes to `visit`. */
function ownBytes(item: object, visit: (child: unknown) => void): number {
  if (typeof item === 'function') return OBJECT;
  if (ArrayBuffer.isView(item)) return BUFFER + item.byteLength;
  const kind = kindOf(item);
  if (kind === 'ArrayBuffer' || kind === 'SharedArrayBuffer') {
    return BUFFER + (item as ArrayBuffer).byteLength;
  }
  if (kind === 'Blob') return BUFFER + (item as Blob).size;
  if (kind === 'Map' || kind === 'Set') {
    const collection = item as Map<unknown, unknown>;
    for (const key of collection.keys()) visit(key);
    if (kind === 'Map') for (const child of collection.values()) visit(child);
    return OBJECT + collection.size * COLLECTION_ENTRY;
  }
  let bytes = OBJECT;
  if (Array.isArray(item)) {
    // Unlike a loop, this skips the holes of a sparse array.
    item.forEach((child) => {
      bytes += POINTER;
      visit(child);
    });
    return bytes;
  }
  for (const name of Reflect.ownKeys(item)) {
    bytes += POINTER;
    visit(Object.getOwnPropertyDescriptor(item, name)?.value);
  }
  return bytes;
}

/** The built-in class an object descends from. `instanceof` fails across realms, as under Jest. */
function kindOf(item: object): unknown {
  let kind: unknown;
  for (let owner = Object.getPrototypeOf(item); owner; owner = Object.getPrototypeOf(owner)) {
    kind = Object.getOwnPropertyDescriptor(owner, Symbol.toStringTag)?.value ?? kind;
  }
  return kind;
}
