import { isReference } from '../support/checks.js';
import { describe } from '../support/wording.js';
import type { ValueOf } from './result-caches.js';
import { type Callable, standIn } from './wrapping.js';

/** Fails to compile, with these words, unless the callbacks take the method's arguments. */
type Fitting<Callbacks, Tags, Method extends Callable> = [Callbacks] extends [
  (...args: Parameters<Method>) => unknown,
]
  ? [Tags] extends [(result: ValueOf<Method>, ...args: Parameters<Method>) => unknown]
    ? unknown
    : "tags must take the method's result and then its arguments"
  : "key, condition and the tags to evict must take the method's arguments";

/** A decorator of methods, in the standard form and in that of `experimentalDecorators`. */
export interface CachingDecorator<Callbacks = Callable, Tags = Callable> {
  <Method extends Callable>(
    method: Method,
    context: { readonly kind: 'method' } & Fitting<Callbacks, Tags, Method>,
  ): Method;
  <Method extends Callable>(
    target: object,
    name: string | symbol,
    descriptor: TypedPropertyDescriptor<Method> & Fitting<Callbacks, Tags, Method>,
  ): TypedPropertyDescriptor<Method>;
}

/** Makes a decorator, which errors call `owner`, that puts `wrap(method)` in the method's place. */
export function methodDecorator(
  owner: string,
  wrap: (method: Callable) => Callable,
): (...args: unknown[]) => unknown {
  return (subject, context, descriptor) => {
    if (isReference(context)) {
      const { kind, name } = context as DecoratorContext;
      if (kind !== 'method') throw notAMethod(owner, name);
      return standIn(subject as Callable, wrap(subject as Callable));
    }
    const method = (descriptor as PropertyDescriptor | undefined)?.value;
    if (typeof method !== 'function')
      throw notAMethod(owner, context ?? (subject as Callable).name);
    // It is changed in place, since NestJS's `applyDecorators` ignores what a decorator returns.
    return Object.assign(descriptor as object, { value: standIn(method, wrap(method)) });
  };
}

function notAMethod(owner: string, name: unknown): TypeError {
  return new TypeError(
    `${owner} decorates methods, and ${describe(name)} is not one. ` +
      'Make it a method, or wrap its function with memoize.',
  );
}
