import { isThenable } from '../support/checks.js';
import { isPromise } from '../support/kinds.js';
import type { Untyped } from '../support/untyped.js';
import { describe, mustBe } from '../support/wording.js';

/** Any function or method. */
export type Callable = (this: Untyped, ...args: Untyped[]) => unknown;

/** How a function was declared: `'AsyncFunction'`, `'GeneratorFunction'` and so on, if not plainly. */
const kindOf = (fn: Callable): string => Reflect.get(fn, Symbol.toStringTag) ?? '';

export function isDeclaredAsync(fn: Callable): boolean {
  return kindOf(fn) === 'AsyncFunction';
}

export function checkNotGenerator(fn: Callable): void {
  if (!kindOf(fn).endsWith('GeneratorFunction')) return;
  throw new TypeError(
    `${describe(fn.name)} is a generator, whose result can be read only once. ` +
      'Cache a function that collects its values in an array.',
  );
}

/** A `key` that forgot to return would otherwise give every call the same result. */
export function keyFrom(key: Callable, self: unknown, args: unknown[]): unknown {
  const result = key.apply(self, args);
  if (result === undefined || isPromise(result)) {
    throw new TypeError(mustBe('The result of key', 'a value that tells calls apart', result));
  }
  return result;
}

/** Checks the result of a function whose cache is a named one, and so can answer only later. */
export function toPromise(result: unknown): Promise<unknown> {
  if (isThenable(result)) return Promise.resolve(result);
  const problem = mustBe(
    'The result of a function or method with a named cache',
    'a promise',
    result,
  );
  throw new TypeError(`${problem} Make the method async, or use a cache from createCache.`);
}

/** Gives a memoized function its `cache`, in place of any that it has from the original. */
export function withCache(memoized: Callable, value: object): Callable {
  return Object.defineProperty(memoized, 'cache', { value, writable: false, enumerable: false });
}

/**
 * Gives `wrapper` the name, arity, properties and metadata of `original`. If that never throws, but
 * rejects, so does it.
 */
export function standIn(original: Callable, wrapper: Callable): Callable {
  async function rejecting(this: unknown, ...args: unknown[]): Promise<unknown> {
    const result = wrapper.apply(this, args);
    return isThenable(result) ? await result : result;
  }
  const result = isDeclaredAsync(original) ? rejecting : wrapper;
  copyProperties(original, result);
  copyMetadata(original, result);
  // What cannot be listed, or is attached later, is still found by inheritance.
  Object.setPrototypeOf(result, original);
  return Object.defineProperties(result, {
    name: { value: original.name },
    length: { value: original.length },
  });
}

/** These belong to the function object itself. */
const INTRINSICS: readonly PropertyKey[] = ['name', 'length', 'prototype', 'arguments', 'caller'];

function copyProperties(from: Callable, to: Callable): void {
  for (const name of Reflect.ownKeys(from)) {
    if (INTRINSICS.includes(name)) continue;
    const property = Object.getOwnPropertyDescriptor(from, name);
    Object.defineProperty(to, name, { ...property, configurable: true });
  }
}

/** What `reflect-metadata` adds to `Reflect`. NestJS keeps a method's route and guards with it. */
interface MetadataApi {
  getOwnMetadataKeys?(target: object): unknown[];
  getOwnMetadata(key: unknown, target: object): unknown;
  defineMetadata(key: unknown, value: unknown, target: object): void;
}

function copyMetadata(from: Callable, to: Callable): void {
  const api = Reflect as unknown as MetadataApi;
  for (const key of api.getOwnMetadataKeys?.(from) ?? []) {
    api.defineMetadata(key, api.getOwnMetadata(key, from), to);
  }
}
