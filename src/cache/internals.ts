import { isReference } from '../support/checks.js';
import { unproxied } from '../support/proxies.js';
import type { Engine } from './engine.js';

/**
 * The private getter by which a function reaches a cache's engine. What is such a function, and not
 * a method, drops out of the bundles that do not use it. The symbol is registered, since a cache
 * may pass from `require` to `import`.
 */
export const engineKey: unique symbol = /* @__PURE__ */ Symbol.for('cortado.engine');

/** `undefined` for what is no cache. A named cache's engine is its memory, not its store. */
export function engineOf<K, V>(cache: unknown): Engine<K, V> | undefined {
  return isReference(cache) ? Reflect.get(unproxied(cache), engineKey) : undefined;
}
