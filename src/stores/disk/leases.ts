// Leases on disk are always granted, and live in memory, since writing one would cost each load a
// flush. They make nobody wait. Their job is to stop a load from storing over a later change.
import type { Lease } from '../store.js';
import { type ChangeLog, EVERYTHING, type Subject, tagIn, tagSubject } from './change-log.js';

interface Holding {
  /** A change to any of these revokes the lease. */
  readonly subjects: readonly Subject[];
  readonly version: string | undefined;
  readonly tagDeletions: number;
}

export class Leases {
  readonly #log: ChangeLog;
  readonly #held = new Map<Lease, Holding>();
  readonly #bySubject = new Map<Subject, Set<Lease>>();
  #position = 0;
  #tagDeletions = 0;

  constructor(log: ChangeLog) {
    this.#log = log;
  }

  get isEmpty(): boolean {
    return this.#held.size === 0;
  }

  /** `version` is that of the record now there, if any. */
  grant(encodedId: string, version: string | undefined, tags: readonly string[]): Lease {
    if (this.isEmpty) this.#position = this.#log.end;
    else this.follow();
    const lease: Lease = { release: async () => this.#end(lease) };
    const subjects = [encodedId, ...tags.map(tagSubject)];
    this.#held.set(lease, { subjects, version, tagDeletions: this.#tagDeletions });
    for (const subject of subjects) {
      this.#bySubject.set(subject, (this.#bySubject.get(subject) ?? new Set()).add(lease));
    }
    return lease;
  }

  /** Ends a lease, and returns whether it gave the right to replace this version, with these tags. */
  spend(lease: Lease, version: string | undefined, tags: readonly string[] = []): boolean {
    const holding = this.#held.get(lease);
    this.#end(lease);
    if (!holding) return false;
    // Nothing has watched the tags that came after the grant, so no tag may have been deleted.
    const isCovered = tags.every((tag) => holding.subjects.includes(tagSubject(tag)));
    if (!isCovered && holding.tagDeletions !== this.#tagDeletions) return false;
    // A write that was still being flushed when the lease was granted shows only in the version.
    return version === undefined || version === holding.version;
  }

  revoke(subject: Subject): void {
    if (tagIn(subject) !== undefined) this.#tagDeletions++;
    const leases = subject === EVERYTHING ? this.#held.keys() : this.#bySubject.get(subject);
    for (const lease of leases ?? []) this.#end(lease);
  }

  /** Revokes the leases that other connections' changes have overtaken. */
  follow(): void {
    if (this.isEmpty) return;
    const { end } = this.#log;
    // From inside a transaction we may have seen further than is committed yet.
    if (end <= this.#position) return;
    for (const subject of this.#log.news(this.#position, end)) this.revoke(subject);
    this.#position = end;
  }

  #end(lease: Lease): void {
    for (const subject of this.#held.get(lease)?.subjects ?? []) {
      const leases = this.#bySubject.get(subject);
      if (leases?.delete(lease) && leases.size === 0) this.#bySubject.delete(subject);
    }
    this.#held.delete(lease);
  }
}
