// How connections to one folder stay coherent, in one process or several. Each change is logged in
// the transaction that makes it, and every connection follows the log. One that falls so far
// behind that entries are gone forgets everything.
import { Buffer } from 'node:buffer';
import { encodeTag } from '../record-format.js';
import { digest, keyOf, numberBytes, numberIn, ROW, seal, unseal } from './rows.js';
import type { Table } from './table.js';

export const LOG_LENGTH = 4_096;
/** Keeps the log small. A longer id or tag is logged as a change to everything. */
const LONGEST_SUBJECT = 1_024;
const END = keyOf(ROW.counter, Buffer.from('log'));
/** In place of a guard, for a change that revokes no lease. */
const NO_GUARD = '-';

/** What a change was made to: an encoded id, a tag, or everything. */
export type Subject = string;
export const EVERYTHING = '*';
export const tagSubject = (tag: string) => `#${encodeTag(tag)}`;
export const tagIn = (subject: Subject): string | undefined =>
  subject[0] === '#' ? JSON.parse(subject.slice(1)) : undefined;

/** A subject as leases know it. A long one is a digest, so that it revokes no lease but its own. */
export type Guard = string;
export const isTagGuard = (guard: Guard) => guard[0] === '#';

export function guardOf(subject: Subject): Guard {
  if (subject.length <= LONGEST_SUBJECT) return subject;
  return `${isTagGuard(subject) ? '#' : ''}~${digest(subject).toString('hex')}`;
}

/** The sender of a change that no cache asked for, which is news to every connection. */
export const NOBODY = '-';

export interface LogEntry {
  readonly sender: string;
  /** The digest of the cache's name, in hexadecimal. */
  readonly cache: string;
  readonly subject: Subject;
  /** Which leases the change revokes, if any. */
  readonly guard: Guard | undefined;
}

/** The log is a ring. */
const slot = (position: number) => keyOf(ROW.log, numberBytes(position % LOG_LENGTH));

export class ChangeLog {
  readonly #table: Table;

  constructor(table: Table) {
    this.#table = table;
  }

  /** The position of the next entry. */
  get end(): number {
    return numberIn(this.#table.getBinary(END));
  }

  append({ sender, cache, subject, guard }: LogEntry): void {
    const { end } = this;
    const logged = subject.length > LONGEST_SUBJECT ? EVERYTHING : subject;
    const line = guard === logged ? [sender, cache] : [sender, cache, guard ?? NO_GUARD];
    this.#table.putSync(slot(end), seal(line.join(' '), Buffer.from(logged)));
    this.#table.putSync(END, numberBytes(end + 1));
  }

  /** The entries between two positions, or `undefined` if any of them is gone. */
  between(start: number, end: number): LogEntry[] | undefined {
    if (end < start || end - start > LOG_LENGTH) return undefined;
    const entries: LogEntry[] = [];
    for (let position = start; position < end; position++) {
      const row = this.rowAt(position);
      const content = row && unseal(row);
      if (!content) return undefined;
      const subject = content.payload.toString();
      const [sender, cache, guard = subject] = content.line.split(' ');
      entries.push({ sender, cache, subject, guard: guard === NO_GUARD ? undefined : guard });
    }
    return entries;
  }

  rowAt(position: number): Buffer | undefined {
    return this.#table.getBinary(slot(position));
  }
}
