// Keeps the indexes from listing what is gone. Redis evicts a record without a word, and an index
// that is written often is never evicted itself. So additions pay for a look at a few members each.
import type { Argument } from './driver.js';
import { DUE, INDEX, RECORD } from './layout.js';
import { BATCH_SIZE, inBatches, SMALLEST_PAGE } from './limits.js';
import type { Partition } from './partition.js';
import type { Script } from './scripts/lua.js';
import { LIST_MEMBERS, PRUNE } from './scripts/upkeep.js';
import { linesOf } from './tag-hints.js';

const ADDITIONS_PER_ROUND = 128;
/** Members looked at for each addition. At 4, about a quarter of an index is dead at worst. */
const LOOKS = { calm: 0.25, alert: 4 };
/** How many rounds stay alert after one that found a dead member. */
const ALERT_ROUNDS = 32;
const MOST_LOOKS = 4 * BATCH_SIZE;

/** An encoded id, and tags as a record has them. */
export type Tagged = readonly [encodedId: string, tags: string];

/** Indexes are named by what follows the root in their keys. */
interface Member {
  readonly index: string;
  readonly encodedId: string;
}

interface Page {
  readonly index: string;
  readonly count: number;
  /** A rank or, negated, a fraction of the index. */
  readonly from: number;
}

interface Backlog {
  additions: Map<string, number>;
  total: number;
  alertRounds: number;
  isRunning: boolean;
}

interface Site {
  readonly isClosed: boolean;
  change(
    partition: Partition,
    script: Script,
    keys: string[],
    args: Argument[],
  ): Promise<unknown[]>;
}

// A member that is left behind does no harm, and a later round takes it.
const ignore = () => {};

export class Pruner {
  readonly #site: Site;
  readonly #backlogs: Backlog[] = [];

  constructor(site: Site) {
    this.#site = site;
  }

  noteAddition(partition: Partition, index: string): void {
    // The head start lets processes that make only a few writes do their share.
    this.#backlogs[partition.index] ??= {
      additions: new Map(),
      total: Math.floor(Math.random() * ADDITIONS_PER_ROUND),
      alertRounds: 0,
      isRunning: false,
    };
    const backlog = this.#backlogs[partition.index];
    const { additions } = backlog;
    const count = additions.get(index);
    if (count || additions.size < BATCH_SIZE) additions.set(index, (count ?? 0) + 1);
    if (++backlog.total < ADDITIONS_PER_ROUND || backlog.isRunning) return;
    backlog.isRunning = true;
    void this.#catchUp(partition, backlog);
  }

  /** Takes records that are gone out of their tags' indexes. Never rejects. */
  async unindex(partition: Partition, records: readonly Tagged[]): Promise<void> {
    await this.#prune(partition, membersOf(records)).catch(ignore);
  }

  /** Lets indexes end with records whose lifetimes were cut. Never rejects. */
  async rescore(partition: Partition, records: readonly Tagged[]): Promise<void> {
    await this.#prune(partition, membersOf(records), true).catch(ignore);
  }

  /** Looks at every member of these indexes. */
  async pruneWhole(partition: Partition, indexes: readonly string[]): Promise<void> {
    for (const batch of inBatches(indexes, (index) => index.length)) {
      // Most indexes are small, so the first members of many are listed together.
      const pages = batch.map((index) => ({ index, count: SMALLEST_PAGE, from: 0 }));
      const { sizes } = await this.#prunePages(partition, pages);
      for (const index of batch.filter((_, at) => sizes[at] === SMALLEST_PAGE)) {
        for (let from = 0, size = BATCH_SIZE; size >= SMALLEST_PAGE; ) {
          const outcome = await this.#prunePages(partition, [{ index, count: BATCH_SIZE, from }]);
          [size] = outcome.sizes;
          from += size - outcome.removed;
        }
      }
    }
  }

  async #catchUp(partition: Partition, backlog: Backlog): Promise<void> {
    do {
      // The rest of a batch of writes is counted first.
      await undefined;
      const { additions } = backlog;
      const looks = backlog.alertRounds-- > 0 ? LOOKS.alert : LOOKS.calm;
      const share = Math.min(looks, MOST_LOOKS / backlog.total);
      backlog.additions = new Map();
      backlog.total = 0;
      const pages = [...additions].map(([index, count]) => ({
        index,
        count: Math.ceil(count * share),
        from: Math.random() - 1,
      }));
      const outcome = await this.#prunePages(partition, pages).catch(ignore);
      if (outcome?.removed) backlog.alertRounds = ALERT_ROUNDS;
    } while (backlog.total >= ADDITIONS_PER_ROUND && !this.#site.isClosed);
    backlog.isRunning = false;
  }

  async #prunePages(partition: Partition, pages: readonly Page[]) {
    const listed = await partition.run<Buffer[][]>(
      LIST_MEMBERS,
      pages.map(({ index }) => partition.root + index),
      pages.flatMap(({ count, from }) => [`${count}`, `${from}`]),
    );
    const members = pages.flatMap(({ index }, at) => {
      const names = listed[at].map(String);
      const ids = index === DUE ? names : names.filter((name) => name[0] === 'r').map(idOf);
      return ids.map((encodedId) => ({ index, encodedId }));
    });
    const removed = await this.#prune(partition, members);
    return { sizes: listed.map(({ length }) => length), removed };
  }

  /** Returns how many were taken out. */
  async #prune(partition: Partition, members: readonly Member[], rescores = false) {
    const { root } = partition;
    let removed = 0;
    for (const batch of inBatches(members, (each) => each.index.length + each.encodedId.length)) {
      const keys = batch.flatMap((each) => [root + each.index, root + RECORD + each.encodedId]);
      const args = [`${batch.length}`, rescores ? '1' : ''];
      const outcomes = await this.#site.change(partition, PRUNE, keys, args);
      for (const outcome of outcomes) removed += Number(outcome);
    }
    return removed;
  }
}

/** The encoded id in a member of a tag's index, which is `r:ID` or `l:ID`. */
export const idOf = (member: Buffer | string) => `${member}`.slice('r:'.length);

function membersOf(records: readonly Tagged[]): Member[] {
  return records.flatMap(([encodedId, tags]) =>
    linesOf(tags).map((tag) => ({ index: INDEX + tag, encodedId })),
  );
}
