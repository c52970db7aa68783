// A lease is a key that holds a token and expires. Its holder renews it for as long as the load
// runs, so it can be short. Any change to the id deletes it, and a commit checks that it is there.
// Leases that are asked for together are granted, renewed and released together: one command each
// would let a bulk load spend its deadlines in its own queue.
import { encodeId } from '../ids.js';
import { outageOf } from '../outage.js';
import { encodeTag, uniqueToken } from '../record-format.js';
import { repeat } from '../repeat.js';
import type { Lease, LeaseResult, StoreId } from '../store.js';
import { Batcher } from './batcher.js';
import { flag, type Keyspace } from './keyspace.js';
import { ALL_LEASES, ERA, LEASE, RECORD, SHARERS } from './layout.js';
import type { Partition } from './partition.js';
import { ACQUIRE, FIRST, GRANTED, HELD, RELEASE, RENEW } from './scripts/leases.js';
import { ABSENT, UNDECLARED } from './scripts/records.js';
import { countOf, declareIndexes } from './tag-hints.js';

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

/** One party's interest in a lease. */
interface Claim {
  readonly encodedId: string;
  readonly token: string;
  readonly party: string;
  readonly tags: string;
  readonly tagCount: number;
}

interface Request extends Claim {
  readonly seen: string;
  readonly mayShare: boolean;
  /** The tags of the record that is there: a guess, or when trusting what a first try has said. */
  readonly recordTags: string;
  readonly isTrusting: boolean;
  answer: { readonly reply: Buffer[]; readonly cohort: Cohort } | undefined;
  error: unknown;
}

interface Holding extends Claim {
  readonly id: StoreId;
  readonly grant: Grant;
  readonly cohort: Cohort;
  isLost: boolean;
}

/** The leases from one command that are still held. */
interface Cohort {
  readonly partition: Partition;
  readonly members: Set<Holding>;
  stopRenewing: (() => void) | undefined;
}

export class Leases {
  readonly #keyspace: Keyspace;
  readonly #held = new Map<Lease, Holding>();
  readonly #requests: Batcher<Request>;
  readonly #releases: Batcher<Claim>;

  constructor(keyspace: Keyspace) {
    this.#keyspace = keyspace;
    this.#requests = new Batcher(keyspace, (partition, batch) => this.#acquire(partition, batch));
    this.#releases = new Batcher(keyspace, async (partition, batch) => {
      const args = batch.flatMap((each) => [each.encodedId, each.token, each.party, each.tags]);
      await keyspace.change(partition, RELEASE, keysOf(partition, batch), args).catch(ignore);
    });
  }

  async request(
    id: StoreId,
    seen: string | null,
    tagList: readonly string[],
    mayShare: boolean,
  ): Promise<LeaseResult> {
    const keyspace = this.#keyspace;
    const starting = keyspace.enter();
    if (starting) await starting;
    const encodedId = encodeId(id);
    const own = uniqueToken();
    const tags = tagList.map(encodeTag).join('\n');
    const ask = async (recordTags: string, isTrusting: boolean) => {
      const request: Request = {
        encodedId,
        token: own,
        party: FIRST,
        tags,
        tagCount: tagList.length + countOf(recordTags),
        seen: seen ?? ABSENT,
        mayShare,
        recordTags,
        isTrusting,
        answer: undefined,
        error: undefined,
      };
      await this.#requests.add([request]);
      if (!request.answer) throw request.error;
      return request.answer;
    };
    let answer = await ask(keyspace.hints.guess(encodedId), false);
    if (Number(answer.reply[0]) === UNDECLARED) answer = await ask(`${answer.reply[1]}`, true);

    const { reply, cohort } = answer;
    const status = Number(reply[0]);
    if (status === HELD) {
      return { status: 'held', holder: `${reply[1]}`, expiresIn: Math.max(0, Number(reply[2])) };
    }
    if (status === GRANTED) {
      const [, changeCount, eraMark, token] = reply.map(String);
      const holding: Holding = {
        id,
        encodedId,
        token,
        party: token === own ? FIRST : own,
        tags,
        tagCount: tagList.length,
        grant: { token, eraMark, tags, isFill: seen === null && token === own },
        cohort,
        isLost: false,
      };
      return { status: 'granted', lease: this.#hold(holding, Number(changeCount)) };
    }
    const current = await keyspace.decode(id, encodedId, reply[1]);
    return current ? { status: 'changed', current } : this.request(id, seen, tagList, mayShare);
  }

  /** Stops renewing a lease, which is then the commit's to end. */
  spend(lease: Lease): Grant {
    const holding = this.#held.get(lease);
    if (!holding) return SPENT;
    this.#held.delete(lease);
    leaveCohort(holding);
    return holding.grant;
  }

  async releaseAll(): Promise<void> {
    await Promise.all([...this.#held.keys()].map((lease) => lease.release()));
  }

  /** Gives each request its answer or its error. Never rejects. */
  async #acquire(partition: Partition, batch: readonly Request[]): Promise<void> {
    const keyspace = this.#keyspace;
    for (let rest = batch; rest.length > 0; ) {
      const keys = keysOf(partition, rest);
      const args = [`${keyspace.settings.leaseTime}`];
      for (const { encodedId, token, tags, seen, mayShare, isTrusting } of rest) {
        keys.push(partition.root + RECORD + encodedId);
        args.push(encodedId, token, tags, seen, flag(mayShare), flag(isTrusting));
      }
      const recordTags = rest.map((each) => each.recordTags);
      declareIndexes(keys, partition, recordTags);
      const wasSent = partition.isAvailable;
      try {
        const replies = await keyspace.change<Buffer[][]>(
          partition,
          ACQUIRE,
          keys,
          args,
          Infinity,
          'move',
        );
        const cohort: Cohort = { partition, members: new Set(), stopRenewing: undefined };
        for (const [at, reply] of replies.entries()) rest[at].answer = { reply, cohort };
        rest = rest.slice(replies.length);
      } catch (error) {
        for (const request of rest) request.error = error;
        // They may be granted all the same, and other nodes would then wait for loads by nobody.
        if (wasSent && outageOf(error)) void this.#releases.add(rest);
        return;
      }
    }
  }

  #hold(holding: Holding, changeCount: number): Lease {
    const { coherence, settings, isClosed } = this.#keyspace;
    const { cohort } = holding;
    const hasHeardNothing = coherence.hasHeardNothingAfter(cohort.partition, changeCount);
    const lease: Lease = {
      isNewerThanNotices: () => !holding.isLost && hasHeardNothing(),
      release: async () => {
        if (this.spend(lease) !== SPENT) await this.#releases.add([holding]);
      },
    };
    this.#held.set(lease, holding);
    cohort.members.add(holding);
    cohort.stopRenewing ??= repeat(
      () => this.#renew(cohort).catch(ignore),
      () => settings.leaseTime / RENEWALS_PER_LEASE_TIME,
    );
    if (isClosed) void lease.release();
    return lease;
  }

  async #renew({ partition, members }: Cohort): Promise<void> {
    const keyspace = this.#keyspace;
    const batch = [...members];
    const args = [`${keyspace.settings.leaseTime}`];
    for (const { encodedId, token, tags } of batch) args.push(encodedId, token, tags);
    const areHeld = await keyspace.change(partition, RENEW, keysOf(partition, batch), args);
    const lost = batch.filter((holding, at) => !Number(areHeld[at]) && members.has(holding));
    for (const holding of lost) {
      holding.isLost = true;
      leaveCohort(holding);
    }
    // Another node may now fill these keys, and nobody would be told of that.
    if (lost.length > 0) keyspace.owner.onInvalidate(lost.map(({ id }) => id));
  }
}

function leaveCohort(holding: Holding): void {
  const { cohort } = holding;
  cohort.members.delete(holding);
  if (cohort.members.size > 0) return;
  cohort.stopRenewing?.();
  cohort.stopRenewing = undefined;
}

function keysOf(partition: Partition, claims: readonly Claim[]): string[] {
  const { root } = partition;
  const keys = [root + ERA];
  const tags = [ALL_LEASES];
  for (const claim of claims) {
    keys.push(root + LEASE + claim.encodedId, root + SHARERS + claim.encodedId);
    tags.push(claim.tags);
  }
  declareIndexes(keys, partition, tags);
  return keys;
}
