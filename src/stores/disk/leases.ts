// Leases on disk are always granted, and live in memory, since writing one would cost each load a
// flush. They make nobody wait. Their job is to stop a load from storing over a later change.
import type { Lease } from '../store.js';
import { type ChangeLog, EVERYTHING, type Subject, tagIn, tagSubject } from './change-log.js';
import { TagDeletions } from './tag-deletions.js';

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
  readonly #tagDeletions = new TagDeletions();
  #position = 0;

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
    this.#held.set(lease, { subjects, version, tagDeletions: this.#tagDeletions.count });
    for (const subject of subjects) {
      this.#bySubject.set(subject, (this.#bySubject.get(subject) ?? new Set()).add(lease));
    }
    return lease;
  }

  /** Ends a lease, and returns whether it gave the right to replace this version, with these tags. */
  spend(lease: Lease, version: string | undefined, tags: readonly string[] = []): boolean {
    const holding = this.#held.get(lease);
    const isLateTagDeleted =
      holding &&
      tags
        .map(tagSubject)
        .some(
          (subject) =>
            !holding.subjects.includes(subject) &&
            this.#tagDeletions.mayInclude(subject, holding.tagDeletions),
        );
    this.#end(lease);
    if (!holding || isLateTagDeleted) return false;
    // A write that was still being flushed when the lease was granted shows only in the version.
    return version === undefined || version === holding.version;
  }

  revoke(subject: Subject): void {
    if (!this.isEmpty && tagIn(subject) !== undefined) this.#tagDeletions.add(subject);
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
    if (this.isEmpty) this.#tagDeletions.forget();
  }
}
