// Redis expires keys in silence. Watched records outlive their time so that a sweep can take them.
import { repeat } from '../repeat.js';
import type { Keyspace } from './keyspace.js';
import { DUE, RECORD } from './layout.js';
import { inBatches, lengthOf } from './limits.js';
import type { Partition } from './partition.js';
import { settleRemoved } from './removed.js';
import { SWEEP } from './scripts/bulk.js';

/** Other nodes' loads are not announced, so every partition is swept this often whatever is known. */
const ROUND_TIME = 16_000;

/** What the last sweep of a partition found. */
interface Outlook {
  /** The number of the last message before it. */
  readonly heard: number;
  nextDue: number;
}

export class Sweeper {
  readonly stop: () => void;
  readonly #keyspace: Keyspace;
  readonly #outlooks: (Outlook | undefined)[] = [];
  #turn = 0;

  constructor(keyspace: Keyspace) {
    this.#keyspace = keyspace;
    this.stop = repeat(
      () => this.#sweepIfWatched(),
      () => keyspace.settings.sweepInterval,
    );
  }

  /** This node has written to a partition, perhaps without a message. */
  noteWrite({ index }: Partition): void {
    this.#outlooks[index] = undefined;
  }

  sweep(partitions?: readonly Partition[]): Promise<void> {
    return this.#keyspace.inEachPartition((each) => this.#sweepPartition(each), partitions);
  }

  async #sweepIfWatched(): Promise<void> {
    const { owner, coherence, partitions, settings } = this.#keyspace;
    // An outage has been reported once already, by the heartbeat.
    if (!owner.wantsRemovals() || !coherence.isInTouch) return;
    const share = Math.ceil(partitions.length * Math.min(1, settings.sweepInterval / ROUND_TIME));
    for (let step = 0; step < share; step++) {
      this.#outlooks[this.#turn++ % partitions.length] = undefined;
    }
    const now = owner.now();
    const mayHaveDue = (partition: Partition) => {
      const outlook = this.#outlooks[partition.index];
      return outlook?.heard !== coherence.heardIn(partition) || outlook.nextDue <= now;
    };
    await this.sweep(partitions.filter(mayHaveDue)).catch(
      (error) => this.#keyspace.isClosed || owner.onError(error),
    );
  }

  async #sweepPartition(partition: Partition): Promise<void> {
    const keyspace = this.#keyspace;
    const { root } = partition;
    const outlook = { heard: keyspace.coherence.heardIn(partition), nextDue: -Infinity };
    this.#outlooks[partition.index] = outlook;
    let ids: string[] = [];
    do {
      const [expired, due, nextDue] = await keyspace.change<[Buffer[], Buffer[], Buffer | null]>(
        partition,
        SWEEP,
        [root + DUE, ...ids.map((id) => root + RECORD + id)],
        [`${ids.length}`],
      );
      await settleRemoved(keyspace, partition, expired, Infinity, { withValues: true });
      [ids = []] = inBatches(due.map(String), lengthOf);
      outlook.nextDue = nextDue ? Number(`${nextDue}`) : Infinity;
    } while (ids.length > 0 && !keyspace.isClosed);
  }
}
