// What a run records. Every time is in milliseconds, on one monotonic clock. A `start` is read
// before the call and an `end` after it, so a slow machine only ever makes the checks more lenient.

/** A call on one key or tag, or with the kind `loader`, one run of a loader. */
export interface Operation {
  node: string;
  kind: string;
  start: number;
  end: number;
  key?: string;
  tag?: string;
  /** What it writes or loads. No two operations have the same. */
  value?: string;
  tags?: string[];
  expected?: string;
  result?: unknown;
  /** The name of the error that it rejected with, or `killed`. */
  error?: string;
  message?: string;
  /** Whether the node's status showed, at some time in the call, that it could not reach the store. */
  isCutOff?: boolean;
  lastFailure?: string;
  /** Whether the node trusted its memory at the start. */
  isCoherent?: boolean;
  /** Of `getOrLoad`: its option, and where `getOrLoadEntry` said that the value was from. */
  softTimeout?: number;
  source?: 'memory' | 'store' | 'load' | 'stale';

  /** The rest is of a loader. `none` is a result of `undefined`. */
  outcome?: 'value' | 'none' | 'skip' | 'failure';
  /** When the call that led to it began, and whether that was `refresh`. */
  askedAt?: number;
  isRefresh?: boolean;
  /** A time by which the cache had its outcome. Its `end` is one before that. */
  settledAt?: number;
}

export interface Fault {
  kind: string;
  start: number;
  end: number;
  /** The store may drop any record meanwhile. */
  evicts?: boolean;
  /** The store may refuse writes meanwhile. */
  fills?: boolean;
  /** A change made meanwhile may be missing from the replica that took over. */
  undoes?: boolean;
  /** A lease may be lost, or left behind by its holder. */
  breaksLeases?: boolean;
}

/** The figures that the promise is made in. */
export interface Terms {
  isShared: boolean;
  maximumStaleness: number;
  timeout: number;
  leaseTime: number;
  /** Whether the store stays within reach of every node, so that no call has a reason to fail. */
  staysUp: boolean;
  retryAfter?: number;
  replaysDeletes?: boolean;
}

export interface History {
  terms: Terms;
  operations: Operation[];
  faults: Fault[];
}

/** Node's timers count whole milliseconds, and so may fire this early. */
export const TIMER_ERROR = 2;

export const overlaps = (span: { start: number; end: number }, from: number, to: number) =>
  span.start <= to && span.end >= from;

/** The spans that overlap, the one that started first first. */
export function* overlappingPairs<Span extends { start: number; end: number }>(spans: Span[]) {
  const sorted = spans.toSorted((a, b) => a.start - b.start);
  for (const [index, first] of sorted.entries()) {
    for (let next = index + 1; sorted[next]?.start < first.end; next++) yield [first, sorted[next]];
  }
}
