// The caches of a `@cacheable` method that was given none, and how `cacheOf` finds them.
import type { Cache } from '../cache/cache.js';
import { isReference } from '../support/checks.js';
import type { Untyped } from '../support/untyped.js';
import { describe, mustBe } from '../support/wording.js';
import { prepareCaches, type ResultCacheOptions, type ValueOf } from './result-caches.js';
import type { Callable } from './wrapping.js';

/** Gives an instance's cache, which it creates on first use. */
type CacheFinder = (instance: unknown) => Cache<unknown, unknown>;

/** On the method. It is registered, since a class may pass from `require` to `import`. */
const FINDER: unique symbol = /* @__PURE__ */ Symbol.for('cortado.cacheOf');

/** By the method's owner and name too, since another decorator may wrap the method and hide that. */
const findersByName = /* @__PURE__ */ new WeakMap<object, Map<unknown, CacheFinder>>();

/**
 * The private cache of a `@cacheable` method, for one instance, or for the class if the method is
 * static. Its keys are argument lists, or the results of `key`.
 *
 * @example
 * cacheOf(users, 'find').delete(['ada']);
 *
 * @throws TypeError if the method is not `@cacheable`, or was given a `cache`.
 */
export function cacheOf<Instance extends Record<Name, Callable>, Name extends PropertyKey>(
  instance: Instance,
  method: Name,
): Cache<Untyped, ValueOf<Instance[Name]>>;
/** The same, given the method itself, which suits one that is private: `cacheOf(this, this.#find)`. */
export function cacheOf<Method extends Callable>(
  instance: object,
  method: Method,
): Cache<Untyped, ValueOf<Method>>;
export function cacheOf(instance: object, method: PropertyKey | Callable): Cache<unknown, unknown> {
  if (!isReference(instance)) {
    throw new TypeError(
      mustBe('The first argument of cacheOf', 'an instance or a class', instance),
    );
  }
  const isFunction = typeof method === 'function';
  const finder = isFunction ? finderOn(method) : finderNamed(instance, method);
  if (finder) return finder(instance);
  throw new TypeError(
    `${describe(isFunction ? method.name : method)} has no private cache. ` +
      'cacheOf takes a method that is @cacheable without the option cache.',
  );
}

export function privateCaches(
  options: ResultCacheOptions<unknown, unknown>,
  hasKey: boolean,
): CacheFinder {
  const create = prepareCaches(options, hasKey);
  const caches = new WeakMap<object, Cache<unknown, unknown>>();
  return (instance) => {
    // A method that was detached from its instance has no `this`.
    const owner = isReference(instance) ? instance : caches;
    let cache = caches.get(owner);
    if (cache === undefined) {
      cache = create();
      caches.set(owner, cache);
    }
    return cache;
  };
}

/** Lets `cacheOf` find a method's caches, given what its decorator was called with and returned. */
export function registerCaches(finder: CacheFinder, args: unknown[], decorated: unknown): void {
  const register = (owner: object, name: unknown): void => {
    findersByName.set(owner, (findersByName.get(owner) ?? new Map()).set(name, finder));
  };
  const [target, context] = args;
  const method = isReference(context) ? decorated : (decorated as PropertyDescriptor).value;
  Object.defineProperty(method, FINDER, { value: finder, configurable: true });
  if (isReference(context)) {
    // A standard decorator is not told of the class, but only of each instance.
    const standard = context as ClassMethodDecoratorContext<object>;
    standard.addInitializer?.(function () {
      register(this, standard.name);
    });
  } else if (isReference(target)) {
    register(target, context);
  }
}

function finderOn(method: unknown): CacheFinder | undefined {
  return typeof method === 'function' ? Reflect.get(method, FINDER) : undefined;
}

/** It looks behind a bound copy of the method, and behind an override that may call `super`. */
function finderNamed(instance: object, name: PropertyKey): CacheFinder | undefined {
  for (let owner = instance; owner !== null; owner = Object.getPrototypeOf(owner)) {
    const finder =
      findersByName.get(owner)?.get(name) ??
      finderOn(Object.getOwnPropertyDescriptor(owner, name)?.value);
    if (finder) return finder;
  }
  return undefined;
}
