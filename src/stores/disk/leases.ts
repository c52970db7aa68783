// Leases on disk are always granted, and live in memory, since writing one would cost each load a
// flush. They make nobody wait. Their job is to stop a load from storing over a later change, and
// they learn of changes from the log alone, whichever connection made them.
import type { Lease } from '../store.js';
import {
  type ChangeLog,
  EVERYTHING,
  type Guard,
  guardOf,
  isTagGuard,
  tagSubject,
} from './change-log.js';
import { TagDeletions } from './tag-deletions.js';
import type { LeaseProof } from './transaction/transaction.js';

interface Holding {
  /** A change to any of these revokes the lease. */
  readonly guards: readonly Guard[];
  readonly tagDeletions: number;
}

const tagGuard = (tag: string) => guardOf(tagSubject(tag));

export class Leases {
  readonly #log: ChangeLog;
  readonly #cache: string;
  readonly #held = new Map<Lease, Holding>();
  readonly #byGuard = new Map<Guard, Set<Lease>>();
  readonly #tagDeletions = new TagDeletions();
  #position = 0;

  constructor(log: ChangeLog, cache: string) {
    this.#log = log;
    this.#cache = cache;
  }

  get isEmpty(): boolean {
    return this.#held.size === 0;
  }

  grant(encodedId: string, tags: readonly string[]): Lease {
    if (this.isEmpty) this.#position = this.#log.end;
    else this.follow();
    const lease: Lease = { release: async () => this.#end(lease) };
    const guards = [guardOf(encodedId), ...tags.map(tagGuard)];
    this.#held.set(lease, { guards, tagDeletions: this.#tagDeletions.count });
    for (const guard of guards) {
      this.#byGuard.set(guard, (this.#byGuard.get(guard) ?? new Set()).add(lease));
    }
    return lease;
  }

  /** What a transaction has yet to check, or `undefined` if an entry with these tags is refused. */
  prove(lease: Lease, tags: readonly string[] = []): LeaseProof | undefined {
    const holding = this.#held.get(lease);
    if (!holding) return undefined;
    const late = tags.map(tagGuard).filter((guard) => !holding.guards.includes(guard));
    if (late.some((guard) => this.#tagDeletions.mayInclude(guard, holding.tagDeletions))) {
      return undefined;
    }
    return { position: this.#position, guards: [...holding.guards, ...late] };
  }

  /** Revokes the leases that changes have invalidated since the last look at the log. */
  follow(): void {
    if (this.isEmpty) return;
    const { end } = this.#log;
    const entries = this.#log.between(this.#position, end);
    this.#position = end;
    if (!entries) this.revoke(EVERYTHING);
    for (const { cache, guard } of entries ?? []) {
      if (cache === this.#cache && guard !== undefined) this.revoke(guard);
    }
  }

  revoke(guard: Guard): void {
    if (!this.isEmpty && isTagGuard(guard)) this.#tagDeletions.add(guard);
    const leases = guard === EVERYTHING ? this.#held.keys() : this.#byGuard.get(guard);
    for (const lease of leases ?? []) this.#end(lease);
  }

  #end(lease: Lease): void {
    for (const guard of this.#held.get(lease)?.guards ?? []) {
      const leases = this.#byGuard.get(guard);
      if (leases?.delete(lease) && leases.size === 0) this.#byGuard.delete(guard);
    }
    this.#held.delete(lease);
    if (this.isEmpty) this.#tagDeletions.forget();
  }
}
