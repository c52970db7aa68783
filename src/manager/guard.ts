import type { CallOptions } from '../cache/call-options.js';
import type { Loader } from '../cache/options.js';
import { checkSynchronous, isReference, isSame, isThenable } from '../support/checks.js';
import { nodeModule } from '../support/host-apis.js';
import { describe } from '../support/wording.js';
import { asPredicate } from './definitions/named-types.js';
import type {
  Constructor,
  ManagedCacheOptions,
  SchemaResult,
  TypeCheck,
} from './definitions/options.js';
import { hasSameContents } from './equality.js';
import { awaited } from './events/scope.js';

/** The part of a check that an asynchronous schema has yet to finish, if any. */
export type PendingCheck = Promise<unknown> | undefined;

type Test = Exclude<TypeCheck, Constructor>;

/** Stands between callers and what is cached: checks types, and copies values in and out. */
export class Guard<K, V> {
  readonly cacheName: string;
  private readonly keyType: Test | undefined;
  private readonly valueType: Test | undefined;
  private readonly copier: ((value: V) => V) | undefined;
  private readonly holdsCopies: boolean;

  constructor(cacheName: string, options: ManagedCacheOptions<K, V>) {
    const { storeByValue } = options;
    this.cacheName = cacheName;
    this.keyType = options.keyType && asPredicate(options.keyType);
    this.valueType = options.valueType && asPredicate(options.valueType);
    this.copier = storeByValue === true ? clone : storeByValue || undefined;
    this.holdsCopies = this.copier !== undefined || options.store !== undefined;
  }

  checkKey(key: K): PendingCheck {
    return this.keyType === undefined ? undefined : this.check('key', this.keyType, key);
  }

  /** `undefined` stands for absence, and passes as a value. */
  checkAll(keys: readonly K[], values: readonly (V | undefined)[] = []): PendingCheck {
    const { keyType, valueType } = this;
    if (!keyType && !valueType) return undefined;
    const pending = keys.map((key) => this.checkKey(key));
    for (const value of values) {
      if (valueType && value !== undefined) pending.push(this.check('value', valueType, value));
    }
    return pending.some(Boolean) ? handled(Promise.all(pending)) : undefined;
  }

  get checksValues(): boolean {
    return this.valueType !== undefined;
  }

  /** Whether a value passes `valueType`. A check that throws is a refusal. */
  admits(value: V): boolean | Promise<boolean> {
    try {
      return (
        this.checkAll([], [value])?.then(
          () => true,
          () => false,
        ) ?? true
      );
    } catch {
      return false;
    }
  }

  copy<Value extends V | undefined>(value: Value): Value {
    const { copier } = this;
    if (copier === undefined || value === undefined) return value;
    const copy = checkSynchronous(copier(value), 'The storeByValue function');
    if (copy === undefined) throw new TypeError('The storeByValue function returned undefined.');
    return copy as Value;
  }

  areEqual(left: V | undefined, right: V | undefined): boolean {
    return this.holdsCopies ? hasSameContents(left, right) : isSame(left, right);
  }

  /** Throws for a caller who has given up already, and watches the caller's own loader. */
  watchCall(options: CallOptions<K, V>): CallOptions<K, V> {
    if (options.signal?.aborted) throw options.signal.reason;
    const loader = this.watchLoader(options.loader);
    return loader === options.loader ? options : { ...options, loader };
  }

  /** A loader that gets a copy of the old value, and whose result is checked and copied. */
  watchLoader(given: Loader<K, V> | undefined): Loader<K, V> | undefined {
    const loader = given && awaited(given);
    if (!loader || (!this.valueType && !this.copier)) return loader;
    return async (key, context) => {
      const oldValue = this.copy(context.oldValue);
      const value = await loader(key, this.copier ? { ...context, oldValue } : context);
      const copy = this.copy(value);
      await this.checkAll([], [value]);
      return copy;
    };
  }

  watchBulkLoader(given: ManagedCacheOptions<K, V>['bulkLoader']): typeof given {
    const loader = given && awaited(given);
    if (!loader || (!this.valueType && !this.copier)) return loader;
    return async (keys, context) => {
      const values = await loader(keys, context);
      // What is not a Map is for the dispatcher to object to.
      if (!isReference(values) || typeof values.get !== 'function') return values;
      const copies = new Map<K, V | undefined | Promise<V | undefined>>();
      const ready: [K, V | undefined][] = [];
      for (const [key, value] of values) {
        if (!isThenable(value)) ready.push([key, value]);
        else copies.set(key, handled(this.admitLater(value as PromiseLike<V | undefined>)));
      }
      for (const [key, value] of ready) copies.set(key, this.copy(value));
      await this.checkAll(
        [],
        ready.map(([, value]) => value),
      );
      return copies;
    };
  }

  private async admitLater(promise: PromiseLike<V | undefined>): Promise<V | undefined> {
    const value = await promise;
    const copy = this.copy(value);
    await this.checkAll([], [value]);
    return copy;
  }

  private check(role: 'key' | 'value', type: Test, subject: unknown): PendingCheck {
    const judge = (result: boolean | SchemaResult): undefined => {
      const issues = isReference(result) ? result.issues : result ? undefined : [];
      if (issues === undefined) return;
      const reasons = issues.map((issue) => ` ${issue.message}`).join(';');
      throw new TypeError(
        `Cache ${describe(this.cacheName)}: its ${role}Type refuses ${describe(subject)}.${reasons}`,
      );
    };
    // Some schemas are functions too, so the standard's marker decides.
    const result = '~standard' in type ? type['~standard'].validate(subject) : type(subject);
    return isThenable(result) ? handled(Promise.resolve(result).then(judge)) : judge(result);
  }
}

/** The check may fail before its operation has its lock and awaits it. */
function handled<T>(promise: Promise<T>): Promise<T> {
  promise.catch(() => {});
  return promise;
}

interface Serializer {
  serialize(value: unknown): unknown;
  deserialize(bytes: unknown): unknown;
}

/** Jest's jsdom hides `structuredClone`, but Node's own serializer follows the same rules. */
function findCloner(): (value: unknown) => unknown {
  if (typeof structuredClone === 'function') return structuredClone;
  const v8 = nodeModule<Serializer>('v8');
  if (v8) return (value) => v8.deserialize(v8.serialize(value));
  throw new TypeError(
    'storeByValue: true needs structuredClone, which this host lacks. Give it a function that copies.',
  );
}

function clone<V>(value: V): V {
  const cloner = findCloner();
  try {
    return cloner(value) as V;
  } catch (cause) {
    const advice = 'Store plain data, or give storeByValue a function that copies.';
    throw new TypeError(`storeByValue cannot copy ${describe(value)}. ${advice}`, { cause });
  }
}
