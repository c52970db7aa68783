import { tagOf } from './kinds.js';
import { describe, isSlipOf, mustBe, suggest } from './wording.js';

/** Whether a value is an object or a function, and so has an identity and can be held weakly. */
export function isReference(value: unknown): value is object {
  return (typeof value === 'object' && value !== null) || typeof value === 'function';
}

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return isReference(value) && typeof (value as PromiseLike<unknown>).then === 'function';
}

/** Equality as a `Map` has it for keys. */
export function isSame(left: unknown, right: unknown): boolean {
  return left === right || Object.is(left, right);
}

export function checkFunction<T>(value: T, name: string): T {
  if (typeof value !== 'function') throw new TypeError(mustBe(name, 'a function', value));
  return value;
}

export function checkBoolean(value: unknown, name: string): boolean {
  if (typeof value !== 'boolean') throw new TypeError(mustBe(name, 'true or false', value));
  return value;
}

export function checkString(value: unknown, name: string): string {
  if (typeof value !== 'string') throw new TypeError(mustBe(name, 'a string', value));
  return value;
}

/** Returns `value` if it is an object other than an array, and throws a `TypeError` otherwise. */
export function checkObject(
  value: unknown,
  label: string,
  expected: string,
): Record<string, unknown> {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) {
    throw new TypeError(mustBe(label, expected, value));
  }
  return value as Record<string, unknown>;
}

/** Throws a `TypeError` for what is not a number, and a `RangeError` for one that is refused. */
export function checkNumber(
  value: unknown,
  name: string,
  expected: string,
  accepts: (value: number) => boolean,
): number {
  if (typeof value !== 'number') throw new TypeError(mustBe(name, expected, value));
  if (!accepts(value)) throw new RangeError(mustBe(name, expected, value));
  return value;
}

/** A whole number from `least` up, or `Infinity` for no limit. */
export function checkLimit(value: unknown, name: string, least = 0): number {
  return checkNumber(
    value,
    name,
    `a whole number from ${least} up, or Infinity`,
    (limit) => limit >= least && (Number.isInteger(limit) || limit === Infinity),
  );
}

/** A promise is truthy and defined, so it would pass for many a callback's result. */
export function checkSynchronous<T>(result: T, name: string): T {
  if (!isThenable(result)) return result;
  result.then(undefined, () => {});
  throw new TypeError(`${name} must not be asynchronous.`);
}

/** The signal may be absent. */
export function checkSignal(signal: unknown): void {
  if (signal !== undefined && typeof (signal as AbortSignal)?.addEventListener !== 'function') {
    throw new TypeError(mustBe('signal', 'an AbortSignal', signal));
  }
}

/** A `keyOf` that forgot to return would otherwise give every key the same entry. */
export function checkIdentity(id: unknown): unknown {
  if (id === undefined) throw new TypeError(mustBe('The result of keyOf', 'an identity', id));
  return id;
}

/** A string is iterable too, but one passed as a list is always a mistake. */
export function checkIterable<T>(value: Iterable<T>, name: string): Iterable<T> {
  if (!isReference(value) || typeof value[Symbol.iterator] !== 'function') {
    throw new TypeError(mustBe(name, 'an array or other iterable', value));
  }
  return value;
}

/** The error for an argument that lacks what its taker needs of a cache. */
export function notACache(name: string, value: unknown): TypeError {
  return new TypeError(mustBe(name, 'a cache from createCache or from a manager', value));
}

/** Checks that `options` is an object with no property outside `known`. */
export function checkOptionNames(options: unknown, owner: string, known: readonly string[]): void {
  if (typeof options !== 'object' || options === null || isMistakenForOptions(options)) {
    throw new TypeError(mustBe(`The options of ${owner}`, 'a plain object', options));
  }
  for (const name in options) {
    if (!known.includes(name)) {
      const value = describe(options[name as keyof typeof options]);
      throw new TypeError(
        `${owner} has no option ${describe(name)} (set to ${value}). ${suggest(name, known)}`,
      );
    }
  }
}

/** For an object that may have fields of its own: refuses those that are one slip from `known`. */
export function checkSpelling(object: object, label: string, known: readonly string[]): void {
  for (const name of Object.keys(object)) {
    const meant = known.find((each) => !(each in object) && isSlipOf(name, each));
    if (meant && !known.includes(name)) {
      throw new TypeError(`${label} has ${describe(name)}. Did you mean ${meant}?`);
    }
  }
}

/** These have no properties to object to, and would pass for an empty set of options. */
function isMistakenForOptions(value: object): boolean {
  if (value.constructor === Object) return false;
  return Symbol.iterator in value || tagOf(value) === 'Date' || isThenable(value);
}
