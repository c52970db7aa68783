import { builtInOf, isPlainArray, isPlainObject } from './kinds.js';

/** A key may be a whole document of which only the id counts, so copying stops after this much. */
const MOST_PARTS = 256;

/**
 * A copy of a key or an argument list, to fall back on if its owner changes it. Plain data is
 * copied, the nearest first. An instance of a class is shared, unless it is the root. So a snapshot
 * may fall short, and whoever uses one checks that it has the identity that the original had.
 */
export function snapshotOf<T>(root: T): T {
  const copies = new Map<object, object>();
  let partsLeft = MOST_PARTS;
  const copyOf = (part: unknown): unknown => {
    if (typeof part !== 'object' || part === null) return part;
    const copy = copies.get(part) ?? (partsLeft > 0 ? shallowCopy(part, part === root) : undefined);
    if (copy === undefined) return part;
    copies.set(part, copy);
    return copy;
  };
  try {
    const snapshot = copyOf(root) as T;
    // A map visits what is added meanwhile.
    for (const copy of copies.values()) {
      if (ArrayBuffer.isView(copy)) continue;
      for (const name of Object.keys(copy)) {
        partsLeft--;
        Reflect.set(copy, name, copyOf(Reflect.get(copy, name)));
      }
    }
    return snapshot;
  } catch {
    // A getter or a proxy has refused.
    return root;
  }
}

function shallowCopy(value: object, isRoot: boolean): object | undefined {
  if (isPlainArray(value)) return value.length > MOST_PARTS ? undefined : value.slice();
  if (ArrayBuffer.isView(value)) {
    // A Buffer's own `slice` shares its memory. A DataView has no length.
    const { length } = value as Uint8Array;
    return length <= MOST_PARTS ? Uint8Array.prototype.slice.call(value) : undefined;
  }
  const isPlain = isPlainObject(value);
  const builtIn = isPlain ? undefined : builtInOf(value);
  if (builtIn) {
    if (builtIn === 'ArrayBuffer' || (value as Set<unknown>).size > MOST_PARTS) return undefined;
    return new (value.constructor as new (contents: object) => object)(value);
  }
  if (!isPlain && !isRoot) return undefined;
  return Object.setPrototypeOf({ ...value }, Object.getPrototypeOf(value));
}
