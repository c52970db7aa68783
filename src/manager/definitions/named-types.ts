import { isReference } from '../../support/checks.js';
import { isBytes, isOfClass, isPlainObject, tagOf } from '../../support/kinds.js';
import type { Constructor } from './options.js';

/** Says whether a key or a value is of some type. */
export type TypePredicate = (value: unknown) => boolean;

const ofType = (type: string) => (value: unknown) => typeof value === type;

/** The standard classes whose instances say what they are, whichever realm made them. */
const TAGGED =
  /^(Map|Set|Date|RegExp|Error|URL|URLSearchParams|ArrayBuffer|DataView|\w+\d+(Clamped)?Array)$/;

function instanceOf(type: Constructor): TypePredicate {
  if (type === Array) return Array.isArray;
  // Fake timers give `Date` another name.
  const name = type === Date ? 'Date' : type.name;
  const isTagged = TAGGED.test(name) && Reflect.get(globalThis, name) === type;
  return (value) =>
    value instanceof type ||
    (isTagged && tagOf(value) === name) ||
    (type === Object && isReference(value) && Object.getPrototypeOf(value) !== null);
}

const isAnything = () => true;
const isString = ofType('string');
const isNumber = ofType('number');
const isBoolean = ofType('boolean');
const isNumeric = (value: unknown) => isNumber(value) || typeof value === 'bigint';
const isWhole = (value: unknown) => Number.isInteger(value) || typeof value === 'bigint';
const isObject = (value: unknown): value is object => typeof value === 'object' && value !== null;
const isDate = (value: unknown) => isOfClass(value, 'Date');
const isMap = (value: unknown) => isOfClass(value, 'Map');
const isSet = (value: unknown) => isOfClass(value, 'Set');

const UUID = /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/i;

function isSigned(bits: number): TypePredicate {
  return (value) => {
    if (!isWhole(value)) return false;
    const whole = value as number | bigint;
    return whole >= -(2 ** (bits - 1)) && whole < 2 ** (bits - 1);
  };
}

/** What Java keeps in a map arrives here as a `Map` or, from JSON, as a plain object. */
function isMapLike(value: unknown): boolean {
  return isMap(value) || (isObject(value) && isPlainObject(value));
}

/** The names that `keyType` and `valueType` accept when the registry does not have them. */
export const NAMED_TYPES: ReadonlyMap<string, TypePredicate> = new Map(
  Object.entries({
    string: isString,
    number: isNumber,
    boolean: isBoolean,
    bigint: ofType('bigint'),
    symbol: ofType('symbol'),
    function: ofType('function'),
    object: isObject,
    Array: Array.isArray,
    Date: isDate,
    Map: isMap,
    Set: isSet,
    Uint8Array: isBytes,

    'java.lang.Object': isAnything,
    'java.io.Serializable': isAnything,
    'java.lang.String': isString,
    'java.lang.CharSequence': isString,
    'java.lang.Character': (value: unknown) => typeof value === 'string' && value.length === 1,
    'java.lang.Boolean': isBoolean,
    'java.lang.Byte': isSigned(8),
    'java.lang.Short': isSigned(16),
    'java.lang.Integer': isSigned(32),
    'java.lang.Long': isSigned(64),
    'java.lang.Float': isNumber,
    'java.lang.Double': isNumber,
    'java.lang.Number': isNumeric,
    'java.math.BigInteger': isWhole,
    'java.math.BigDecimal': isNumeric,
    'java.util.UUID': (value: unknown) => typeof value === 'string' && UUID.test(value),
    'java.util.Date': isDate,
    'java.time.Instant': isDate,
    'java.util.Collection': (value: unknown) => Array.isArray(value) || isSet(value),
    'java.util.List': Array.isArray,
    'java.util.ArrayList': Array.isArray,
    'java.util.Set': isSet,
    'java.util.HashSet': isSet,
    'java.util.Map': isMapLike,
    'java.util.HashMap': isMapLike,
    // The class name of byte[].
    '[B': isBytes,
  }),
);

const WRAPPERS: readonly unknown[] = [String, Number, Boolean, BigInt, Symbol];

/** Turns a class into the check for its instances. Called as a predicate, `Date` would pass all. */
export function asPredicate<T extends object>(type: T): Exclude<T, Constructor> | TypePredicate {
  // Unlike an ordinary function, a class cannot be given another prototype.
  const isClass = Object.getOwnPropertyDescriptor(type, 'prototype')?.writable === false;
  if ((!isClass && type !== Date) || '~standard' in type) return type as Exclude<T, Constructor>;
  const kind = type as Constructor;
  return WRAPPERS.includes(kind) ? ofType(kind.name.toLowerCase()) : instanceOf(kind);
}
