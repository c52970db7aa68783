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
  if (result === undefined || result instanceof Promise) {
    throw new TypeError(mustBe('The result of key', 'a value that tells calls apart', result));
  }
  return result;
}

/** Gives `wrapper` the name and arity of `original`. If that never throws, but rejects, so does it. */
export function standIn(original: Callable, wrapper: Callable): Callable {
  async function rejecting(this: unknown, ...args: unknown[]): Promise<unknown> {
    return await wrapper.apply(this, args);
  }
  return Object.defineProperties(isDeclaredAsync(original) ? rejecting : wrapper, {
    name: { value: original.name },
    length: { value: original.length },
  });
}
