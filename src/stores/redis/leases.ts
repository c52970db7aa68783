// A lease is a key that holds a token and expires. Its holder renews it for as long as the load
// runs, so it can be short. Any change to the id deletes it, and a commit checks that it is there.
import { encodeId } from '../ids.js';
import { outageOf } from '../outage.js';
import { encodeTag, uniqueToken } from '../record-format.js';
import { repeat } from '../repeat.js';
import type { Lease, LeaseResult, StoreId } from '../store.js';
import { flag, type Keyspace } from './keyspace.js';
import { ALL_LEASES, ERA, LEASE, RECORD, SHARERS } from './layout.js';
import type { Partition } from './partition.js';
import { ACQUIRE, FIRST, GRANTED, HELD, RELEASE, RENEW } from './scripts/leases.js';
import { ABSENT, UNDECLARED } from './scripts/records.js';
import { declareIndexes } from './tag-hints.js';

const RENEWALS_PER_LEASE_TIME = 3;

/** What a commit shows to use a lease. */
export interface Grant {
  readonly token: string;
  /** Where in the history of tag deletions it began. */
  readonly eraMark: string;
  /** Whether it is for a key that its holder found absent, and is not known to be shared. */
  readonly isFill: boolean;
  readonly tags: string;
}

/** No lease has this token, so a commit that shows it is refused. */
const SPENT: Grant = { token: '-', eraMark: '', isFill: false, tags: '' };

// A renewal or release that fails needs no answer: the lease then runs out, which is safe.
const ignore = () => {};

export class Leases {
  readonly #keyspace: Keyspace;
  readonly #held = new Map<Lease, { readonly grant: Grant; stopRenewing(): void }>();

  constructor(keyspace: Keyspace) {
    this.#keyspace = keyspace;
  }

  async request(
    id: StoreId,
    seen: string | null,
    tagList: readonly string[],
    mayShare: boolean,
  ): Promise<LeaseResult> {
    const keyspace = this.#keyspace;
    await keyspace.enter();
    const encodedId = encodeId(id);
    const partition = keyspace.partitionOf(encodedId);
    const own = uniqueToken();
    const tags = tagList.map(encodeTag).join('\n');
    const args = [encodedId, own, `${keyspace.settings.leaseTime}`, tags, seen ?? ABSENT];
    const ask = (recordTags: string, isTrusting: boolean) => {
      const keys = keysOf(partition, encodedId, tags, recordTags);
      keys.push(partition.root + RECORD + encodedId);
      const flags = [flag(mayShare), flag(isTrusting)];
      const wasSent = partition.isAvailable;
      return keyspace
        .change<Buffer[]>(partition, ACQUIRE, keys, [...args, ...flags], Infinity, 'move')
        .catch((error) => {
          // It may be granted all the same, and other nodes would then wait for a load by nobody.
          if (wasSent && outageOf(error))
            void this.#release(partition, encodedId, own, FIRST, tags);
          throw error;
        });
    };
    let reply = await ask(keyspace.hints.guess(encodedId), false);
    if (Number(reply[0]) === UNDECLARED) reply = await ask(`${reply[1]}`, true);

    const status = Number(reply[0]);
    if (status === HELD) {
      return { status: 'held', holder: `${reply[1]}`, expiresIn: Math.max(0, Number(reply[2])) };
    }
    if (status === GRANTED) {
      const [, changeCount, eraMark, token] = reply.map(String);
      const grant = { token, eraMark, tags, isFill: seen === null && token === own };
      const lease = this.#hold(id, grant, token === own ? FIRST : own, Number(changeCount));
      return { status: 'granted', lease };
    }
    const current = await keyspace.decode(id, encodedId, reply[1]);
    return current ? { status: 'changed', current } : this.request(id, seen, tagList, mayShare);
  }

  /** Stops renewing a lease, which is then the commit's to end. */
  spend(lease: Lease): Grant {
    const holding = this.#held.get(lease);
    this.#held.delete(lease);
    holding?.stopRenewing();
    return holding?.grant ?? SPENT;
  }

  async releaseAll(): Promise<void> {
    await Promise.all([...this.#held.keys()].map((lease) => lease.release()));
  }

  #release(partition: Partition, encodedId: string, token: string, party: string, tags: string) {
    const keys = keysOf(partition, encodedId, tags);
    const args = [encodedId, token, party, tags];
    return this.#keyspace.change(partition, RELEASE, keys, args).catch(ignore);
  }

  #hold(id: StoreId, grant: Grant, party: string, changeCount: number): Lease {
    const keyspace = this.#keyspace;
    const { leaseTime } = keyspace.settings;
    const { token, tags } = grant;
    const encodedId = encodeId(id);
    const partition = keyspace.partitionOf(encodedId);
    const hasHeardNothing = keyspace.coherence.hasHeardNothingAfter(partition, changeCount);
    let isLost = false;
    const lease: Lease = {
      isNewerThanNotices: () => !isLost && hasHeardNothing(),
      release: async () => {
        if (this.spend(lease) === SPENT) return;
        await this.#release(partition, encodedId, token, party, tags);
      },
    };
    const renew = async () => {
      const keys = keysOf(partition, encodedId, tags);
      const args = [encodedId, token, `${leaseTime}`, tags];
      const [isHeld] = await keyspace.change(partition, RENEW, keys, args);
      if (Number(isHeld) || !this.#held.has(lease)) return;
      // Another node may now fill the key, and nobody would be told of that.
      isLost = true;
      stopRenewing();
      keyspace.owner.onInvalidate([id]);
    };
    const stopRenewing = repeat(
      () => renew().catch(ignore),
      () => leaseTime / RENEWALS_PER_LEASE_TIME,
    );
    this.#held.set(lease, { grant, stopRenewing });
    if (keyspace.isClosed) void lease.release();
    return lease;
  }
}

function keysOf(partition: Partition, encodedId: string, ...tags: string[]): string[] {
  const { root } = partition;
  const keys = [root + LEASE + encodedId, root + SHARERS + encodedId, root + ERA];
  declareIndexes(keys, partition, [ALL_LEASES, ...tags]);
  return keys;
}
