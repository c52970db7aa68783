// A lease is a key that holds a token and expires. Its holder renews it for as long as the load
// runs, so it can be short. Any change to the id deletes it, and a commit checks that it is there.
import { encodeId } from '../ids.js';
import { encodeTag, uniqueToken } from '../record-format.js';
import { repeat } from '../repeat.js';
import type { Lease, LeaseResult, StoreId } from '../store.js';
import type { Keyspace } from './keyspace.js';
import { ABSENT, GRANTED, HELD, LEASE, RELEASE, RENEW } from './scripts.js';

const RENEWALS_PER_LEASE_TIME = 3;
/** No lease has this token, so a commit that shows it is refused. */
const SPENT = '-  ';

interface Holding {
  readonly token: string;
  readonly tags: string;
  readonly era: string;
  stopRenewing(): void;
}

// A renewal or release that fails needs no answer: the lease then runs out, which is safe.
const ignore = () => {};

export class Leases {
  readonly #keyspace: Keyspace;
  readonly #held = new Map<Lease, Holding>();

  constructor(keyspace: Keyspace) {
    this.#keyspace = keyspace;
  }

  async request(id: StoreId, seen: string | null, tags: readonly string[]): Promise<LeaseResult> {
    const keyspace = this.#keyspace;
    await keyspace.enter();
    const encodedId = encodeId(id);
    const token = uniqueToken();
    const tagLines = tags.map(encodeTag).join('\n');
    const terms = [encodedId, token, `${keyspace.settings.leaseTime}`, tagLines];
    const [status, detail, era] = await keyspace
      .partitionOf(encodedId)
      .run<[number, Buffer, Buffer]>(LEASE, [...terms, seen ?? ABSENT, `${keyspace.owner.now()}`]);
    if (Number(status) === HELD) return { status: 'held' };
    if (Number(status) === GRANTED) {
      return { status: 'granted', lease: this.#hold(terms, Number(detail), `${era}`) };
    }
    const current = await keyspace.decode(id, encodedId, detail);
    return current ? { status: 'changed', current } : this.request(id, seen, tags);
  }

  /** Stops renewing a lease, and returns what a commit shows to use it for an entry with `tags`. */
  spend(lease: Lease, tags: readonly string[] = []): string {
    const holding = this.#held.get(lease);
    if (!holding) return SPENT;
    this.#held.delete(lease);
    holding.stopRenewing();
    // The lease is not in the indexes of tags that came later, so no tag may have been deleted.
    const named = holding.tags.split('\n');
    const isCovered = tags.every((tag) => named.includes(encodeTag(tag)));
    return `${holding.token} ${isCovered ? '' : holding.era} ${holding.tags}`;
  }

  async releaseAll(): Promise<void> {
    await Promise.all([...this.#held.keys()].map((lease) => lease.release()));
  }

  #hold(terms: string[], changeCount: number, era: string): Lease {
    const [encodedId, token, , tags] = terms;
    const partition = this.#keyspace.partitionOf(encodedId);
    const lease: Lease = {
      isNewerThanNotices: this.#keyspace.coherence.hasHeardNothingAfter(partition, changeCount),
      release: async () => {
        if (this.spend(lease) === SPENT) return;
        await partition.run(RELEASE, [encodedId, token, tags]).catch(ignore);
      },
    };
    const stopRenewing = repeat(
      () => partition.run(RENEW, terms).catch(ignore),
      () => this.#keyspace.settings.leaseTime / RENEWALS_PER_LEASE_TIME,
    );
    this.#held.set(lease, { token, tags, era, stopRenewing });
    if (this.#keyspace.isClosed) void lease.release();
    return lease;
  }
}
