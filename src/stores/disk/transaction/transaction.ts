// All in this folder runs under the write lock, on the writing thread. So it takes and returns
// plain data, and calls nothing of the application's: no codec, no clock and no listener.
import type { Buffer } from 'node:buffer';
import { keepUntilOf, versionOf } from '../../record-format.js';
import { type Budget, TAG_WEIGHT } from '../batches.js';
import { ChangeLog, EVERYTHING, type Guard, guardOf, NOBODY, type Subject } from '../change-log.js';
import { cacheAt, type Item, type Place, Records } from '../records.js';
import type { Range, Table } from '../table.js';

/** A file's times are those of the kernel's last tick. */
const FILE_TIME_LAG = 100;

/** What an operation knows of the connection that asked for it. */
export interface Caller {
  /** Its name in the log. */
  readonly sender: string;
  readonly cache: Buffer;
  /** By its cache's clock. */
  readonly now: number;
  readonly maximumBytes: number;
  /** Starts the version of every record that its process wrote. */
  readonly versionPrefix: string;
  /** The caches, in hexadecimal, whose removals its process wants to hear of. */
  readonly listening: readonly string[];
  /** What it has read since its last operation, the latest last. */
  readonly used: readonly Place[];
}

/** A lease that held at this position in the log, and still does unless a guard is logged since. */
export interface LeaseProof {
  readonly position: number;
  readonly guards: readonly Guard[];
}

export interface Removal {
  readonly item: Item;
  readonly cause: 'expired' | 'size';
}

/** One operation's part of a write transaction. */
export class Transaction {
  readonly table: Table;
  readonly caller: Caller;
  readonly records: Records;
  readonly log: ChangeLog;
  /** Shared by the operations that are committed together. */
  readonly budget: Budget;
  /** When the file was last written, by the machine's clock. */
  readonly fileTime: number;
  readonly removals: Removal[] = [];
  hasBroadcast = false;
  readonly #cache: string;
  /** Where each guard of the caller's cache was last logged, from `#readFrom` to `#readTo`. */
  readonly #revoked = new Map<Guard, number>();
  #readFrom = Infinity;
  #readTo = 0;

  constructor(table: Table, caller: Caller, budget: Budget, fileTime: number) {
    this.table = table;
    this.caller = caller;
    this.records = new Records(table);
    this.log = new ChangeLog(table);
    this.budget = budget;
    this.fileTime = fileTime;
    this.#cache = caller.cache.toString('hex');
  }

  keys(range: Range, limit: number): Buffer[] {
    return [...this.table.getKeys({ ...range, limit })];
  }

  /** Finds a record, at a cost to the budget. */
  find(place: Place, withValue: boolean): Item | undefined {
    const item = this.records.find(place, withValue);
    this.budget.spend(
      item && item.kind !== 'damaged' ? item.bytes.length + item.tagCount * TAG_WEIGHT : 0,
    );
    return item;
  }

  /** Whether the caller treats a record as absent. */
  isExpired(item: Item): boolean {
    return item.kind === 'record' && keepUntilOf(item.bytes) <= this.caller.now;
  }

  /** Whether to sweep it. A caller whose clock is ahead must not sweep another process's. */
  isExpiredForAll(item: Item): boolean {
    if (item.kind !== 'record' || !this.isExpired(item)) return false;
    return (
      keepUntilOf(item.bytes) <= this.fileTime + FILE_TIME_LAG ||
      versionOf(item.bytes).startsWith(this.caller.versionPrefix)
    );
  }

  /** Logs a change that the caller asked for. */
  announce(subject: Subject, revokesLeases = true): void {
    const guard = revokesLeases ? guardOf(subject) : undefined;
    this.log.append({ sender: this.caller.sender, cache: this.#cache, subject, guard });
  }

  /** Removes a record of any cache that no call asked to have removed, and reports it. */
  drop(item: Item, cause: Removal['cause']): void {
    const cache = cacheAt(item.place).toString('hex');
    const whole = this.caller.listening.includes(cache) && this.find(item.place, true);
    if (whole) this.removals.push({ item: whole, cause });
    this.records.remove(item);
    if (cause === 'expired') return;
    const subject = item.kind === 'damaged' ? EVERYTHING : item.encodedId;
    this.log.append({ sender: NOBODY, cache, subject, guard: guardOf(subject) });
    this.hasBroadcast = true;
  }

  holds({ position, guards }: LeaseProof): boolean {
    const { end } = this.log;
    const start = position < this.#readFrom ? position : this.#readTo;
    const entries = this.log.between(start, end);
    if (!entries) return false;
    for (const [offset, { cache, guard }] of entries.entries()) {
      if (cache === this.#cache && guard !== undefined) this.#revoked.set(guard, start + offset);
    }
    this.#readFrom = Math.min(this.#readFrom, position);
    this.#readTo = end;
    return [EVERYTHING, ...guards].every((guard) => (this.#revoked.get(guard) ?? -1) < position);
  }
}
