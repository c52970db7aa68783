import { isSame } from '../support/checks.js';
import { isOfClass, tagOf } from '../support/kinds.js';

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

    if (tagOf(one) !== tagOf(other)) return false;
    const parts = partsOf(one);
    const otherParts = partsOf(other);
    if (!parts || !otherParts || parts.length !== otherParts.length) return false;
    for (let at = 0; at < parts.length; at++) {
      if (parts[at] !== otherParts[at]) pairs.push([parts[at], otherParts[at]]);
    }
  }
  return true;
}

/** `undefined` for what does not show its contents, such as a `Blob`. */
function partsOf(value: object): ArrayLike<unknown> | undefined {
  if (Array.isArray(value)) return value;
  if (ArrayBuffer.isView(value)) {
    return new Uint8Array(value.buffer, value.byteOffset, value.byteLength);
  }
  const tag = tagOf(value);
  if (tag === 'ArrayBuffer') return new Uint8Array(value as ArrayBuffer);
  if (isOfClass(value, 'Map') || isOfClass(value, 'Set')) return [...(value as Iterable<unknown>)];
  if (tag === 'Date') return [(value as Date).getTime()];
  const fields = Object.entries(value).sort(([one], [other]) => (one < other ? -1 : 1));
  if (tag === 'Object') return fields;
  // Regular expressions, errors, URLs and boxed primitives keep their contents out of their fields.
  return String(value) === `[object ${tag}]` ? undefined : [String(value), ...fields];
}
