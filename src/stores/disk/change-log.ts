// How connections to one folder stay coherent, in one process or several. Each change is logged in
// the transaction that makes it, and every connection follows the log. One that falls so far
// behind that entries are gone forgets everything.
import { Buffer } from 'node:buffer';
import { encodeTag, uniqueToken } from '../record-format.js';
import type { Table } from './lmdb.js';
import { keyOf, numberBytes, numberIn, ROW, seal, unseal } from './rows.js';

export const LOG_LENGTH = 4_096;
/** Keeps the log small. A longer id or tag is logged as a change to everything. */
const LONGEST_SUBJECT = 1_024;
const END = keyOf(ROW.counter, Buffer.from('log'));

/** What a change was made to: an encoded id, a tag, or everything. */
export type Subject = string;
export const EVERYTHING = '*';
export const tagSubject = (tag: string) => `#${encodeTag(tag)}`;
export const tagIn = (subject: Subject): string | undefined =>
  subject[0] === '#' ? JSON.parse(subject.slice(1)) : undefined;

/** The log is a ring. */
const slot = (position: number) => keyOf(ROW.log, numberBytes(position % LOG_LENGTH));

/** The log as one connection sees it. */
export class ChangeLog {
  readonly #table: Table;
  readonly #cache: string;
  readonly #name = uniqueToken();

  constructor(table: Table, cache: Buffer) {
    this.#table = table;
    this.#cache = cache.toString('hex');
  }

  /** The position of the next entry. */
  get end(): number {
    return numberIn(this.#table.getBinary(END));
  }

  /** Logs a change that this connection's cache asked for. */
  append(subject: Subject): void {
    this.#append(`${this.#name} ${this.#cache}`, subject);
  }

  /** Logs a change that is news to every connection, this one included. */
  broadcast(cache: Buffer, subject: Subject): void {
    this.#append(`- ${cache.toString('hex')}`, subject);
  }

  /** What others changed in this cache between two positions. */
  news(start: number, end: number): Subject[] {
    if (end < start || end - start > LOG_LENGTH) return [EVERYTHING];
    const subjects: Subject[] = [];
    for (let position = start; position < end; position++) {
      const row = this.#table.getBinary(slot(position));
      const entry = row && unseal(row);
      if (!entry) return [EVERYTHING];
      const [sender, cache] = entry.line.split(' ');
      if (sender !== this.#name && cache === this.#cache) subjects.push(entry.payload.toString());
    }
    return subjects;
  }

  #append(line: string, subject: Subject): void {
    const { end } = this;
    const payload = Buffer.from(subject.length > LONGEST_SUBJECT ? EVERYTHING : subject);
    this.#table.putSync(slot(end), seal(line, payload));
    this.#table.putSync(END, numberBytes(end + 1));
  }
}
