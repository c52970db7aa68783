// Knows whether a cache has heard of every change. Redis delivers a message at most once, and can
// lose one without any connection closing. So each partition numbers its messages, and a heartbeat
// reads the latest numbers. Having heard up to those proves that nothing from before the heartbeat
// was missed, and memory is trusted for `maximumStaleness` from the last such proof.
import { allSettled } from '../../support/all-settled.js';
import { reasonOf } from '../../support/wording.js';
import { decodeId } from '../ids.js';
import { outageOf } from '../outage.js';
import { uniqueToken } from '../record-format.js';
import { repeat } from '../repeat.js';
import type { StoreOwner } from '../store.js';
import type { Outages } from './outages.js';
import type { Partition } from './partition.js';
import type { Listener, Subscriber } from './subscriber.js';

const BEATS_PER_SPAN = 4;
/** While nobody reads memory, the share of the span between heartbeats. Trust just lasts. */
const IDLE_PAUSE = 0.75;
/** Messages that are this many heartbeats overdue are taken for lost. */
const BEATS_OF_PATIENCE = 2;
const RECOVERY_PAUSE = 100;

interface Proof {
  readonly askedAt: number;
  readonly counts: readonly number[];
  beatsWaited: number;
}

interface Settings {
  readonly channel: string;
  readonly maximumStaleness: number;
  readonly outages: Outages;
}

export class Coherence implements Listener {
  readonly channel: string;
  /** The first attempt to subscribe, until it ends. Calls wait for it. */
  starting: Promise<void> | undefined;
  readonly #owner: StoreOwner;
  readonly #partitions: readonly Partition[];
  readonly #subscriber: Subscriber;
  readonly #maximumStaleness: number;
  readonly #outages: Outages;
  #name = uniqueToken();
  #state: 'unsubscribed' | 'subscribed' | 'closed' = 'unsubscribed';
  /** The counts when memory was last emptied, or `undefined` if it must be emptied again. */
  #baseline: readonly number[] | undefined;
  #heard: number[];
  #awaited: Proof | undefined;
  #trustedUntil = -Infinity;
  #failedBeats = 0;
  #isBeating = false;
  #wasAsked = false;
  #stopBeating: (() => void) | undefined;

  constructor(
    owner: StoreOwner,
    partitions: readonly Partition[],
    subscriber: Subscriber,
    { channel, maximumStaleness, outages }: Settings,
  ) {
    this.channel = channel;
    this.#owner = owner;
    this.#partitions = partitions;
    this.#subscriber = subscriber;
    this.#maximumStaleness = maximumStaleness;
    this.#outages = outages;
    this.#heard = partitions.map(() => 0);
    this.starting = this.#beat().then(() => {
      this.starting = undefined;
      this.reschedule();
    });
  }

  /** For those who would read memory. Asking keeps the heartbeat at its full pace. */
  get isCoherent(): boolean {
    this.#wasAsked = true;
    return performance.now() < this.#trustedUntil;
  }

  get isInTouch(): boolean {
    return this.#baseline !== undefined;
  }

  /** The number of a partition's latest message. */
  heardIn({ index }: Partition): number {
    return this.#heard[index];
  }

  /** How this connection's messages in a partition are signed. */
  senderIn({ index }: Partition): string {
    return `${index} ${this.#name}`;
  }

  /** Returns a test of whether a partition's messages have yet to pass this count. */
  hasHeardNothingAfter({ index }: Partition, count: number): () => boolean {
    // Counts from the two sides of a gap cannot be compared.
    const baseline = this.#baseline;
    return () =>
      baseline !== undefined && baseline === this.#baseline && this.#heard[index] <= count;
  }

  /** After a change whose outcome is unknown, its message must count as someone else's. */
  disownChanges(): void {
    this.#name = uniqueToken();
  }

  onMessage(message: string): void {
    const headerEnd = message.indexOf('\n');
    const [count, partition, sender] = message.slice(0, headerEnd).split(' ');
    if (!this.#follows(Number(partition), Number(count))) this.#owner.onInvalidate(undefined);
    else if (sender !== this.#name) this.#deliver(message.slice(headerEnd + 1));
    this.#checkProof();
  }

  onLost(): void {
    if (this.#state !== 'closed') this.#state = 'unsubscribed';
    this.#distrust();
    this.reschedule();
  }

  /** Only a heartbeat recovers from a fault, and the next may be a long `maximumStaleness` away. */
  reschedule(): void {
    if (this.#isBeating || this.#state === 'closed') return;
    this.#stopBeating?.();
    this.#stopBeating = repeat(
      () => this.#beat(),
      () => this.#pause(),
    );
  }

  close(): void {
    this.#state = 'closed';
    this.#stopBeating?.();
    this.#subscriber.unsubscribe(this);
    this.#distrust();
  }

  /** Notes a message's number, and returns whether it is the one expected. */
  #follows(partition: number, count: number): boolean {
    if (!(partition in this.#heard && count > 0)) return false;
    if (this.#baseline && count <= this.#baseline[partition]) return true;
    const isNext = count === this.#heard[partition] + 1;
    this.#heard[partition] = count;
    return isNext || !this.#baseline;
  }

  #deliver(subject: string): void {
    try {
      if (subject === '*') this.#owner.onInvalidate(undefined);
      else if (subject[0] === '#') this.#owner.onInvalidateTag(JSON.parse(subject.slice(1)));
      else this.#owner.onInvalidate(subject.split('\n').map(decodeId));
    } catch {
      // A later release may say things that this one does not know.
      this.#owner.onInvalidate(undefined);
    }
  }

  async #beat(): Promise<void> {
    this.#isBeating = true;
    if (this.#awaited && ++this.#awaited.beatsWaited > BEATS_OF_PATIENCE) this.#subscriber.hangUp();
    try {
      if (this.#state === 'unsubscribed') await this.#subscribe();
      if (this.#state !== 'subscribed') return;
      const askedAt = performance.now();
      const heardBefore = [...this.#heard];
      const counts = await this.#readCounts();
      if (this.#state !== 'subscribed') return;
      // Counts go back when a replica or an old snapshot takes over, and writes are undone.
      if (!this.#baseline || counts.some((count, index) => count < heardBefore[index])) {
        this.#startOver(counts, heardBefore);
      }
      this.#awaited ??= { askedAt, counts, beatsWaited: 0 };
      this.#checkProof();
      this.#failedBeats = 0;
      this.#outages.end();
    } catch (cause) {
      this.#distrust();
      if (this.#failedBeats++ === 0 && this.#state !== 'closed') this.#report(cause);
    } finally {
      this.#isBeating = false;
    }
  }

  async #subscribe(): Promise<void> {
    // An answer shows that the client has connected, and so knows its servers.
    await this.#readCounts();
    if (this.#state === 'closed') return;
    await this.#subscriber.subscribe(this);
    if (this.#state === 'unsubscribed') this.#state = 'subscribed';
  }

  async #readCounts(): Promise<number[]> {
    const outcomes = await allSettled(this.#partitions.map((each) => each.heartbeat()));
    return outcomes.map((outcome) => {
      if (outcome.status === 'rejected') throw outcome.reason;
      return outcome.value;
    });
  }

  #startOver(counts: readonly number[], heardBefore: readonly number[]): void {
    this.#baseline = counts;
    this.#awaited = undefined;
    // Messages later than the counts may have overtaken them, on the other connection.
    this.#heard = this.#heard.map((heard, index) =>
      heard === heardBefore[index] ? counts[index] : Math.max(heard, counts[index]),
    );
    if (!this.starting) this.#owner.onInvalidate(undefined);
  }

  #checkProof(): void {
    if (!this.#awaited?.counts.every((count, index) => count <= this.#heard[index])) return;
    this.#trustedUntil = this.#awaited.askedAt + this.#maximumStaleness;
    this.#awaited = undefined;
  }

  #distrust(): void {
    this.#trustedUntil = -Infinity;
    this.#baseline = undefined;
    this.#awaited = undefined;
  }

  /** Recovery is tried soon at first, and then ever less often, down to the usual pace. */
  #pause(): number {
    const usual = this.#maximumStaleness / BEATS_PER_SPAN;
    const isWell = this.#baseline && this.#partitions.every((each) => each.isAvailable);
    if (!isWell) return Math.min(usual, RECOVERY_PAUSE * (1 + this.#failedBeats / 10));
    const isIdle = !this.#wasAsked && !this.#awaited;
    this.#wasAsked = false;
    return isIdle ? this.#maximumStaleness * IDLE_PAUSE : usual;
  }

  #report(cause: unknown): void {
    const message = `it cannot hear of changes in Redis, and keeps trying. ${reasonOf(cause)}.`;
    this.#owner.onError(
      outageOf(cause) ? (cause as Error) : this.#outages.error(new Error(message, { cause })),
    );
  }
}
