import { checkBoolean, checkFunction, checkIdentity, checkOptionNames } from '../support/checks.js';
import { createCache } from './create-cache.js';

/** The settings of an interner. */
export interface InternerOptions<T> {
  /** What makes two values equal, usually a string. Default: they compare as keys of a `Map` do. */
  keyOf?: ((value: T) => unknown) | undefined;
  /** Forgets a value, which must be an object, once nothing else holds it. Needs `keyOf`. */
  weak?: boolean | undefined;
  /** The most values to remember. Past it, equal values may again be distinct. Default: no bound. */
  maximumSize?: number | undefined;
}

/** Hands out one shared instance for all equal values. */
export interface Interner<T> {
  /** The first value seen that equals this one, which may be this one. */
  intern(value: T): T;
  /** How many distinct values it remembers. */
  readonly size: number;
  /** Forgets them all. */
  clear(): void;
}

/**
 * Creates an interner, so that equal values share memory and can be compared with `===`.
 *
 * @example
 * const points = createInterner({ keyOf: (point: Point) => `${point.x},${point.y}`, weak: true });
 * points.intern({ x: 1, y: 2 }) === points.intern({ x: 1, y: 2 }); // true
 */
export function createInterner<T>(options: InternerOptions<T> = {}): Interner<T> {
  checkOptionNames(options, 'createInterner', ['keyOf', 'weak', 'maximumSize']);
  const { keyOf, weak = false, maximumSize } = options;
  if (keyOf !== undefined) checkFunction(keyOf, 'keyOf');
  if (checkBoolean(weak, 'weak') && !keyOf) {
    throw new TypeError('weak needs keyOf. Without it, a value equals only itself.');
  }
  // The identity is the key, because a cache's own keyOf would hold on to the value.
  const instances = createCache<unknown, T>({ maximumSize, weakValues: weak });
  return {
    intern: (value) => instances.getOrInsert(keyOf ? checkIdentity(keyOf(value)) : value, value),
    get size() {
      return instances.size;
    },
    clear: () => instances.clear(),
  };
}
