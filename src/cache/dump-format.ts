// A dump is a stored format. A change to it takes a new version, and version 1 must keep opening.
import { checkNumber, checkObject, isReference } from '../support/checks.js';
import { mustBe } from '../support/wording.js';

export const DUMP_VERSION = 1;

/**
 * One entry of a dump. It is plain data, and survives JSON if its key and value do. Times are
 * wall-clock milliseconds since 1970, as from `Date.now()`.
 */
export interface DumpedEntry<K, V> {
  /** The format's version: 1. */
  readonly version: number;
  /** The entry's original key. */
  readonly key: K;
  /** The value itself, not a copy. */
  readonly value: V;
  /** Its tags, if any. */
  readonly tags: readonly string[];
  /** When the dump was made. */
  readonly dumpedAt: number;
  /** When it was last written. */
  readonly writtenAt: number;
  /** When it was created, or `null` without `expireAfterCreate`. */
  readonly createdAt: number | null;
  /** When it was last used, or `null` without `expireAfterAccess`. */
  readonly accessedAt: number | null;
  /** When it expires, or `null` for never. It is past for a value kept by `staleIfError`. */
  readonly expiresAt: number | null;
  /** The same, leaving `expireAfterAccess` and `expireAfterCreate` aside. */
  readonly writeExpiresAt: number | null;
  /**
   * What set `writeExpiresAt`. `caller` means `setExpiresAfter`.
   */
  readonly setBy: 'rule' | 'expiry' | 'ttl' | 'caller';
  /** The share of its lifetimes that `jitter` took off, from 0 to 1. */
  readonly jitter: number;
  /** Its cache memoized promises. */
  readonly isFromPromise?: boolean;
  /** Who gave what, if its loader set options. */
  readonly given?: {
    /** The callers' `ttl`, if any, or `null` for one without end. */
    readonly ttl?: number | null;
    /** The callers' tags, if any. */
    readonly tags?: readonly string[];
    /** The tags that the loader named, if any. */
    readonly loaderTags?: readonly string[];
  };
}

const SETTERS = ['rule', 'expiry', 'ttl', 'caller'];
const TIMES = ['dumpedAt', 'writtenAt'];
const OPTIONAL_TIMES = ['createdAt', 'accessedAt', 'expiresAt', 'writeExpiresAt'];

/** Returns a checked copy of the record at `index` of a dump, which has come from outside. */
export function readDumpedEntry<K, V>(given: unknown, index: number): DumpedEntry<K, V> {
  const damaged = `The dump is damaged, so nothing was restored: record ${index + 1}`;
  const record = { ...checkObject(given, damaged, 'an object from dumpEntries') };
  const refuse = (field: string, expected: string): never => {
    throw new TypeError(mustBe(`${damaged}'s ${field}`, expected, record[field]));
  };

  const { version, tags, setBy, jitter } = record;
  if (Number.isInteger(version) && (version as number) > DUMP_VERSION) {
    throw new RangeError(
      `The dump has format version ${version}, and this release of cortado reads only version ` +
        `${DUMP_VERSION}, so nothing was restored. Upgrade cortado, or start without the dump.`,
    );
  }
  if (version !== DUMP_VERSION) refuse('version', `${DUMP_VERSION}`);
  if (!('key' in record)) refuse('key', 'present');
  if (record.value === undefined) refuse('value', 'present');
  if (!areTags(tags)) refuse('tags', 'an array of strings');
  if (record.given !== undefined && !isGiven(record.given)) {
    refuse('given', 'an object that may have a ttl, tags and loaderTags');
  }
  for (const field of TIMES) {
    if (!Number.isFinite(record[field])) refuse(field, 'a time in milliseconds');
  }
  for (const field of OPTIONAL_TIMES) {
    const time = record[field];
    if (time !== null && !Number.isFinite(time)) refuse(field, 'a time in milliseconds, or null');
  }
  if (![undefined, true, false].includes(record.isFromPromise as boolean))
    refuse('isFromPromise', 'a boolean');
  if (!SETTERS.includes(setBy as string)) refuse('setBy', `one of ${SETTERS.join(', ')}`);
  checkNumber(jitter, `${damaged}'s jitter`, 'from 0 to 1', (share) => share >= 0 && share <= 1);
  record.tags = [...new Set(tags as string[])];
  return record as unknown as DumpedEntry<K, V>;
}

function areTags(tags: unknown): boolean {
  // Spreading turns holes into `undefined`, which `every` would pass over.
  return Array.isArray(tags) && [...tags].every((tag) => typeof tag === 'string');
}

function isGiven(given: unknown): boolean {
  if (!isReference(given)) return false;
  const { ttl = null, tags = [], loaderTags = [] } = given as Record<string, unknown>;
  const isTtl = ttl === null || (typeof ttl === 'number' && ttl >= 0);
  return isTtl && areTags(tags) && areTags(loaderTags);
}
