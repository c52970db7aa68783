import type { BulkLoader, Cache, Loader, LoadOptions } from '../../src/index.js';
import { FAILURE, settle } from './fixture.js';

export interface BackendCall {
  readonly keys: unknown[];
  readonly signal: AbortSignal;
  readonly oldValue: unknown;
  readonly setOptions: (...args: unknown[]) => void;
  /** Gives each key its value, by position, and waits for the cache to take them. */
  answer(...values: unknown[]): Promise<void>;
  fail(): Promise<void>;
}

/** Loaders that answer only when the test tells them to. */
export class Backend {
  readonly calls: BackendCall[] = [];

  readonly loader: Loader<unknown, unknown> = (key, context) =>
    this.call([key], context, (values) => values[0]);

  readonly bulkLoader: BulkLoader<unknown, unknown> = (keys, context) =>
    this.call(keys, context, (values) => new Map(values.map((v, at) => [keys[at], v])));

  private call<T>(
    keys: unknown[],
    { signal, oldValue = undefined, setOptions },
    shape: (values: unknown[]) => T,
  ): Promise<T> {
    return new Promise((resolve, reject) => {
      this.calls.push({
        keys,
        signal,
        oldValue,
        setOptions,
        answer(...values) {
          resolve(shape(values));
          return settle();
        },
        fail() {
          reject(FAILURE);
          return settle();
        },
      });
    });
  }
}

export type Outcome = { value?: unknown; error?: unknown };

/** An object that is empty while the promise is pending, and then has its value or error. */
export function watch(promise: Promise<unknown>): Outcome {
  const outcome: Outcome = {};
  promise.then(
    (value) => Object.assign(outcome, { value }),
    (error) => Object.assign(outcome, { error }),
  );
  return outcome;
}

type AnyCache = Cache<unknown, unknown>;
type Options = LoadOptions<unknown, unknown>;

export interface LoadPath {
  readonly name: string;
  readonly through: 'loader' | 'bulkLoader';
  load(cache: AnyCache, key: unknown, options?: Options): Promise<unknown>;
  refresh(cache: AnyCache, key: unknown): Promise<unknown>;
}

const only = (values: Map<unknown, unknown>) => [...values.values()][0];

/** Every way from a call to a loader. */
export const LOAD_PATHS: LoadPath[] = (['loader', 'bulkLoader'] as const).flatMap((through) => [
  {
    name: `one key through ${through}`,
    through,
    load: (cache, key, options) => cache.getOrLoad(key, options),
    refresh: (cache, key) => cache.refresh(key),
  },
  {
    name: `a list of keys through ${through}`,
    through,
    load: (cache, key, options) => cache.getOrLoadAll([key], options).then(only),
    refresh: (cache, key) => cache.refreshAll([key]).then(only),
  },
]);
