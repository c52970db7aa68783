import {
  checkBoolean,
  checkFunction,
  checkOptionNames,
  checkSignal,
  checkString,
} from '../support/checks.js';
import { mustBe } from '../support/wording.js';
import { type Duration, toLifetime, toMilliseconds } from '../time/duration.js';
import type {
  LoadedEntry,
  Loader,
  LoadOptions,
  ReadOptions,
  ResultOptions,
  WriteOptions,
} from './options.js';

/** A write's options, checked. */
export interface EntryOptions {
  readonly ttl: number | undefined;
  readonly tags: readonly string[] | undefined;
}

/** A load's options, checked. */
export interface CallOptions<K, V> extends EntryOptions {
  readonly loader: Loader<K, V> | undefined;
  readonly maxAge: number | undefined;
  readonly signal: AbortSignal | undefined;
  readonly softTimeout: number | undefined;
  /** Is told where the value comes from, unless that is the loader. */
  readonly onSource?: (source: LoadedEntry<V>['source'], age: number) => void;
  /** What a store has just said of each id, which saves its load a second look. */
  readonly lookups?: ReadonlyMap<unknown, unknown>;
}

/** What a read is to refresh with: the caller's loader, or for a bulk read the `bulkLoader`. */
export type Reloader<K, V> = Loader<K, V> | 'bulk';

export const NO_OPTIONS = {
  ttl: undefined,
  tags: undefined,
  loader: undefined,
  maxAge: undefined,
  signal: undefined,
  softTimeout: undefined,
} as const;

const READ_NAMES = ['maxAge'];
const WRITE_NAMES = ['ttl', 'tags'];
const LOAD_NAMES = ['loader', 'maxAge', 'ttl', 'tags', 'signal', 'softTimeout'];

export function readMaxAge(options: ReadOptions | undefined): number | undefined {
  if (options === undefined) return undefined;
  checkOptionNames(options, 'get', READ_NAMES);
  return optionalDuration(options.maxAge, 'maxAge');
}

export function readWriteOptions(options: WriteOptions | Duration | undefined): EntryOptions {
  if (options === undefined) return NO_OPTIONS;
  if (typeof options !== 'object') return { ttl: toMilliseconds(options, 'ttl'), tags: undefined };
  checkOptionNames(options, 'set', WRITE_NAMES);
  return { ttl: optionalDuration(options.ttl, 'ttl'), tags: readTags(options.tags) };
}

/** `more` is the third argument, which follows a loader. */
export function readLoadOptions<K, V>(
  options: LoadOptions<K, V> | Loader<K, V> | undefined,
  more?: LoadOptions<K, V> | Duration,
): CallOptions<K, V> {
  if (more !== undefined) {
    const isTtl = typeof more === 'string' || typeof more === 'number';
    return readOptionsAfter(options, isTtl ? { ttl: more } : more);
  }
  if (options === undefined) return NO_OPTIONS;
  if (typeof options === 'function') return { ...NO_OPTIONS, loader: options };
  return readOptionsAfter(undefined, options);
}

function readOptionsAfter<K, V>(
  first: LoadOptions<K, V> | Loader<K, V> | undefined,
  options: LoadOptions<K, V>,
): CallOptions<K, V> {
  checkOptionNames(options, 'getOrLoad', LOAD_NAMES);
  const { loader, signal } = options;
  if (first !== undefined && (typeof first !== 'function' || loader !== undefined)) {
    throw new TypeError('getOrLoad takes a key, at most one loader, and then one set of options.');
  }
  checkSignal(signal);
  return {
    ttl: optionalLifetime(options.ttl),
    tags: readTags(options.tags),
    loader: loader === undefined ? first : checkFunction(loader, 'loader'),
    maxAge: optionalDuration(options.maxAge, 'maxAge'),
    signal,
    softTimeout: optionalDuration(options.softTimeout, 'softTimeout'),
  };
}

export function readResultOptions(
  options: ResultOptions,
): EntryOptions & Pick<ResultOptions, 'skip'> {
  checkOptionNames(options, 'setOptions', [...WRITE_NAMES, 'skip']);
  const { ttl, tags, skip } = options;
  if (skip !== undefined) checkBoolean(skip, 'skip');
  return { ttl: optionalLifetime(ttl), tags: readTags(tags), skip };
}

function optionalLifetime(ttl: Duration | undefined): number | undefined {
  return ttl === undefined ? undefined : toLifetime(ttl, 'ttl');
}

function optionalDuration(duration: Duration | undefined, name: string): number | undefined {
  return duration === undefined ? undefined : toMilliseconds(duration, name);
}

/** A copy, so that the caller cannot change the tags behind the index's back. */
function readTags(tags: readonly string[] | undefined): readonly string[] | undefined {
  if (tags === undefined) return undefined;
  if (!Array.isArray(tags)) throw new TypeError(mustBe('tags', 'an array of strings', tags));
  for (const tag of tags) checkString(tag, 'A tag');
  return tags.length === 1 ? [tags[0]] : [...new Set(tags)];
}
