import { countOf, formatCount, printable } from './text.js';

/** Why a record is not a request to a cache. */
export const LEFT_OUT = {
  notGet: 'only GET and HEAD requests count',
  notWhole: 'only GET requests answered with 200 count',
  error: 'errors do not count',
  notRead: 'only reads count',
  notSized: 'a read that found nothing shows no size',
  message: 'messages are not requests',
} as const;

const MOST_OPERATIONS_NAMED = 8;
/** Anything else in an operation's place may be the user's data, which a report must not hold. */
const OPERATION_NAME = /^[\w.-]{1,24}$/;

/** What was left out of a trace, or assumed in reading it. Whoever sees the figures is told. */
export class Remarks {
  /** Requests that count although the server answered with an error. */
  errors = 0;
  /** Requests whose weight is 0 or was not logged. */
  weightless = 0;
  deletions = 0;
  /** Whether the keys look like whole lines of a log, which makes every figure doubtful. */
  keysHaveTimes = false;
  readonly #leftOut = new Map<string, { count: number; operations: Set<string> }>();
  readonly #notes = new Set<string>();

  leaveOut(reason: string, operation?: string): void {
    const entry = this.#entry(reason);
    entry.count++;
    if (operation !== undefined) name(operation, entry.operations);
  }

  /** Keeps a sentence, once however often it is given. */
  note(sentence: string): void {
    this.#notes.add(sentence);
  }

  merge(other: Remarks): void {
    this.errors += other.errors;
    this.weightless += other.weightless;
    this.deletions += other.deletions;
    this.keysHaveTimes ||= other.keysHaveTimes;
    for (const sentence of other.#notes) this.note(sentence);
    for (const [reason, { count, operations }] of other.#leftOut) {
      const entry = this.#entry(reason);
      entry.count += count;
      for (const operation of operations) name(operation, entry.operations);
    }
  }

  get hasWrites(): boolean {
    return this.#leftOut.has(LEFT_OUT.notRead);
  }

  /** A sentence for each reason that lines were left out. */
  get omissions(): string[] {
    return Array.from(this.#leftOut, ([reason, { count, operations }]) => {
      const names = [...operations].slice(0, MOST_OPERATIONS_NAMED);
      if (operations.size > names.length) names.push('…');
      const list = names.length > 0 ? ` (${names.join(', ')})` : '';
      return `Left out ${countOf(count, 'line')}${list}: ${reason}.`;
    });
  }

  get caveats(): string[] {
    const { errors, weightless, deletions, keysHaveTimes } = this;
    return [
      keysHaveTimes &&
        'The keys have times in them, so they may be whole lines of a log. ' +
          'If so, these figures mean nothing: give the key alone.',
      deletions > 0 &&
        `Replayed ${countOf(deletions, 'deletion')}: the next read of a deleted key is a miss.`,
      errors > 0 &&
        `Errors count like other responses, and there ${errors === 1 ? 'is' : 'are'} ` +
          `${formatCount(errors)}. If your cache does not keep them, add --no-errors.`,
      weightless > 0 &&
        `A weight that is 0 or missing counts as 1, as in ${countOf(weightless, 'request')} here.`,
      ...Array.from(this.#notes, printable),
    ].filter((sentence) => sentence !== false);
  }

  #entry(reason: string): { count: number; operations: Set<string> } {
    const entry = this.#leftOut.get(reason) ?? { count: 0, operations: new Set<string>() };
    if (entry.count === 0) this.#leftOut.set(reason, entry);
    return entry;
  }
}

function name(operation: string, names: Set<string>): void {
  if (names.size <= MOST_OPERATIONS_NAMED && OPERATION_NAME.test(operation)) {
    names.add(operation.toUpperCase());
  }
}
