// What each kind of operation says about its key: what it saw there, and what it left there.
import type { Operation, Terms } from '../history.js';

/** A key's state was one that `matches`, at some moment of the operation. */
export interface Observation {
  operation: Operation;
  start: number;
  end: number;
  /** `undefined` stands for absence. */
  matches(value: string | undefined): boolean;
  /** The value, if it saw one and tells which. */
  value?: string;
  /** `read` may be from memory, `load` also from a load, and `atomic` only from the store. */
  via: 'read' | 'load' | 'atomic';
  /** Whether the value may be an expired one that stood in for a load. */
  mayBeStale?: boolean;
}

export interface Change {
  operation?: Operation;
  /** It was not made before this. */
  earliest: number;
  /** Whatever change starts after this is a later one. */
  latest: number;
  /** From when it is promised to be seen. `Infinity` if it may not have been made. */
  acknowledgedAt: number;
}

/** A change that gives one key a value, or deletes it. */
export interface Version extends Change {
  value: string | undefined;
  /** The tags that it surely has. */
  tags: string[];
  mayHaveOtherTags: boolean;
}

/** A change that removes whichever versions it finds: with the `tag`, or else all. */
export interface Sweep extends Change {
  tag?: string;
  /** It leaves them as the fallback of loads. */
  isExpiry?: boolean;
}

const is = (seen) => ({ matches: (value) => value === seen, value: seen });
const isNot = (seen) => ({ matches: (value) => value !== seen });
const always = () => true;

/** For each conditional change: what its result says that it saw, and whether it then acted. */
const CONDITIONAL = {
  setIfAbsent: { saw: ({ result }) => (result ? is : isNot)(undefined), acted: Boolean },
  replace: { saw: ({ result }) => (result ? isNot : is)(undefined), acted: Boolean },
  compareAndSet: { saw: ({ result, expected }) => (result ? is : isNot)(expected), acted: Boolean },
  deleteIfEquals: {
    saw: ({ result, expected }) => (result ? is : isNot)(expected),
    acted: Boolean,
  },
  getAndSet: { saw: ({ result }) => is(result), acted: always },
  getAndReplace: { saw: ({ result }) => is(result), acted: Boolean },
  getAndDelete: { saw: ({ result }) => is(result), acted: Boolean },
  invoke: { saw: ({ result }) => is(result), acted: always },
};

const READS = { get: 'read', getOrLoad: 'load', refresh: 'load' };

export const isChange = ({ kind }: Operation) => kind !== 'loader' && !(kind in READS);

export function observationOf(operation: Operation): Observation | undefined {
  const { kind, start, end, error, result, isRefresh, askedAt } = operation;
  // That a loader runs shows that its caller found no value.
  if (kind === 'loader' && !isRefresh) {
    return { operation, start: askedAt, end: start, via: 'load', ...is(undefined) };
  }
  if (error) return undefined;
  if (kind in READS) {
    const mayBeStale = kind === 'getOrLoad' && (operation.source ?? 'stale') === 'stale';
    return { operation, start, end, via: READS[kind], mayBeStale, ...is(result) };
  }
  const saw = CONDITIONAL[kind]?.saw(operation);
  return saw && { operation, start, end, via: 'atomic', ...saw };
}

export function versionOf(operation: Operation, terms: Terms): Version | undefined {
  const { kind, value, tags = [], error, result } = operation;
  if (kind === 'loader') return loadedVersionOf(operation);
  const conditional = CONDITIONAL[kind];
  const mayHaveActed = conditional
    ? error || conditional.acted(result)
    : kind === 'set' || kind === 'delete';
  if (!mayHaveActed) return undefined;
  // A conditional change that names no tags may keep the old ones.
  const mayHaveOtherTags = conditional !== undefined && tags.length === 0;
  return { ...changeOf(operation, terms), value, tags, mayHaveOtherTags };
}

export function sweepOf(operation: Operation, terms: Terms): Sweep | undefined {
  const { kind, tag } = operation;
  const isExpiry = kind === 'expire' || kind === 'expireByTag';
  if (isExpiry || kind === 'deleteByTag' || kind === 'clear') {
    return { ...changeOf(operation, terms), tag, isExpiry };
  }
}

export const acknowledgedBefore = (time: number) => (change: Change) =>
  change.acknowledgedAt < time;

export const mayFallIn = ({ earliest, latest }: Change, from: number, to: number) =>
  earliest <= to && latest >= from;

/** A change that failed may have been made, though not after its deadline. */
function changeOf(operation: Operation, { timeout }: Terms): Change {
  const { start, end, error } = operation;
  return error
    ? { operation, earliest: start, latest: end + timeout, acknowledgedAt: Infinity }
    : { operation, earliest: start, latest: end, acknowledgedAt: end };
}

/**
 * A load stores after its loader's end, yet every change since the loader's start is later than
 * its value: either it replaces that value, or it takes away the right to store it.
 */
function loadedVersionOf(operation: Operation): Version | undefined {
  const { start, end, value, tags = [], outcome, error } = operation;
  if (outcome === 'failure' || error) return undefined;
  const times = { earliest: end, latest: start, acknowledgedAt: Infinity };
  return { operation, ...times, value, tags, mayHaveOtherTags: true };
}
