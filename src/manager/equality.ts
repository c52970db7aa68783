import { isSame } from '../support/checks.js';

type Pair = [unknown, unknown];

/**
 * Whether two values have the same contents, for caches that hold copies. Prototypes are ignored,
 * since copying drops them. Maps and sets must also have the same order.
 */
export function hasSameContents(left: unknown, right: unknown): boolean {
  const compared = new Map<object, Set<object>>();
  const pairs: Pair[] = [[left, right]];
  for (let pair = pairs.pop(); pair; pair = pairs.pop()) {
    const [one, other] = pair;
    if (isSame(one, other)) continue;
    if (typeof one !== 'object' || typeof other !== 'object' || !one || !other) return false;
    // A pair met again is part of a cycle, and is equal unless something else differs.
    if (compared.get(one)?.has(other)) continue;
    compared.set(one, (compared.get(one) ?? new Set<object>()).add(other));

    if (kindOf(one) !== kindOf(other)) return false;
    const parts = partsOf(one);
    const otherParts = partsOf(other);
    if (!parts || !otherParts || parts.length !== otherParts.length) return false;
    for (let at = 0; at < parts.length; at++) {
      if (parts[at] !== otherParts[at]) pairs.push([parts[at], otherParts[at]]);
    }
  }
  return true;
}

const kindOf = (value: object): string => Object.prototype.toString.call(value);

/** `undefined` for what does not show its contents, such as a `Blob`. */
function partsOf(value: object): ArrayLike<unknown> | undefined {
  if (Array.isArray(value)) return value;
  if (ArrayBuffer.isView(value)) {
    return new Uint8Array(value.buffer, value.byteOffset, value.byteLength);
  }
  if (value instanceof ArrayBuffer) return new Uint8Array(value);
  if (value instanceof Map || value instanceof Set) return [...value];
  if (value instanceof Date) return [value.getTime()];
  const fields = Object.entries(value).sort(([one], [other]) => (one < other ? -1 : 1));
  if (kindOf(value) === '[object Object]') return fields;
  // Regular expressions, errors, URLs and boxed primitives keep their contents out of their fields.
  return String(value) === kindOf(value) ? undefined : [String(value), ...fields];
}
