// The keys of a function that is memoized into a given cache, which others may use too. They are a
// stored format: MARK, `fn:`, the name, and the arguments' fingerprints in parentheses.
import { traitsOf } from '../cache/traits.js';
import { isReference } from '../support/checks.js';
import { ifSupported } from '../support/host-apis.js';
import { describe } from '../support/wording.js';
import { type AnyCache, isNamedCache } from './any-cache.js';
import { fingerprint, MARK } from './fingerprint.js';

export class FunctionKeys {
  /** Every entry of the function has this tag, by which they are cleared together. */
  readonly tag: string;
  private readonly name: string;
  private readonly prefix: string;
  /** A store's keys are read by other processes, to which an identity means nothing. */
  private readonly isPortable: boolean;
  /** A `keyOf` may depend on the request, so it is not tried before the first call. */
  private untriedKeyOf: ((key: unknown) => unknown) | undefined;

  constructor(cache: AnyCache, name: string) {
    const { keyOf, weakKeys } = traitsOf(cache);
    if (weakKeys) {
      throw new TypeError(
        `The cache of ${describe(name)} has weakKeys, but the keys of memoize are strings. ` +
          'Give it another cache.',
      );
    }
    this.tag = `cortado:fn:${name}`;
    this.name = name;
    // The first parenthesis ends the name, so no name and arguments can pass for others.
    this.prefix = `${MARK}fn:${name.replaceAll('%', '%25').replaceAll('(', '%28')}(`;
    this.isPortable = isNamedCache(cache) && cache.storeStatus() !== undefined;
    this.untriedKeyOf = keyOf;
  }

  ofArguments(args: readonly unknown[]): string {
    if (this.untriedKeyOf) this.checkKeyOf(this.untriedKeyOf);
    return `${this.prefix}${args.map((arg, at) => this.spell(arg, at)).join()})`;
  }

  ofKey(key: unknown): string {
    if (this.untriedKeyOf) this.checkKeyOf(this.untriedKeyOf);
    return `${this.prefix}${this.spell(key)})`;
  }

  private spell(value: unknown, position?: number): string {
    if (!this.isPortable) return fingerprint(value);
    return fingerprint(value, (part) => {
      const subject = position === undefined ? 'The result of key' : `Argument ${position + 1}`;
      throw new TypeError(
        `${subject} of ${describe(this.name)} ${part === value ? 'is' : 'holds'} ${kindOf(part)}, ` +
          'which compares by identity and so cannot be part of a key in a store. ' +
          'Give memoize a key that returns plain data.',
      );
    });
  }

  /** A `keyOf` that was written for other keys might give one call the result of another. */
  private checkKeyOf(keyOf: (key: unknown) => unknown): void {
    const samples = ['"a"', '"A"', '"a",1', '"a",2'].map((args) => `${this.prefix}${args})`);
    samples.push(`${MARK}fn:("a")`);
    const ids = new Set(samples.map((sample) => ifSupported(() => keyOf(sample))));
    if (ids.size < samples.length || [...ids].some((id) => id === undefined || isReference(id))) {
      throw new TypeError(
        `The cache of ${describe(this.name)} has a keyOf that does not tell strings apart, and ` +
          'the keys of memoize are strings. Let keyOf return a string as it is, or use another cache.',
      );
    }
    this.untriedKeyOf = undefined;
  }
}

function kindOf(part: WeakKey): string {
  if (typeof part !== 'object') return `a ${typeof part}`;
  const name: unknown = Object.getPrototypeOf(part)?.constructor?.name;
  return `an instance of ${typeof name === 'string' && name !== '' ? name : 'a class'}`;
}
