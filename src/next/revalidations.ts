// Decides whether a tag's revalidation has outdated an entry.
//
// Deleting by tag would not do. `revalidatePath` concerns whatever is read for that path, which is
// not known when an entry is written, and a page that the build prerendered is in no cache. So, as
// in Next.js itself, revalidations are remembered and each read is checked against them.
//
// An entry is stamped with the position in the shared log that its instance had seen when the
// computation began. Any later mark outdates it, whether it was made during the computation or
// just before it and not yet heard of, and whatever the instances' clocks say.

import { setHostTimer } from '../time/timer.js';
import type { Durations } from './contracts.js';
import { type Head, type Log, MAXIMUM_MARKS } from './log.js';
import { EXPIRED, FRESH, type Freshness, Marks, NEVER, worse } from './marks.js';
import { now } from './time.js';

const RETRY_INTERVAL = 1_000;
/** Of what is kept for computations under way. An older one is placed by its time alone. */
const HISTORY = 1_000;

/** What an entry's computation knew. */
export interface Stamp {
  /** When it began. */
  readonly time: number;
  /** The log's: `0` if none had been read, and `null` for a prerendered page, which suits any. */
  readonly epoch: number | null;
  readonly position: number;
}

/** A result that was outdated before it was ready. */
interface Overtaken {
  readonly key: string;
  readonly stamp: Stamp;
  readonly tags: readonly string[];
  readonly endedAt: number;
}

export class Revalidations {
  private log: Log | undefined = undefined;
  private head: Head | undefined = undefined;
  /** The log's marks, by position. They outlast the store's copy. */
  private readonly shared = new Marks(MAXIMUM_MARKS);
  /** This instance's marks that are not in the log, by time. Without a store, that is all. */
  private readonly unsent = new Marks(MAXIMUM_MARKS);
  /** When each position was reached, oldest first. */
  private readonly history: Stamp[] = [];
  private readonly overtaken: Overtaken[] = [];
  private catchingUp: Promise<void> | undefined = undefined;
  private sending: Promise<void> = Promise.resolve();
  private isSendQueued = false;
  private isRetrying = false;
  /** The store has lost a log. Without its marks, a new instance would serve outdated builds. */
  private isRecallDue = false;
  private cancelRetry: (() => void) | undefined = undefined;
  private readonly onError: (error: unknown) => void;

  constructor(onError: (error: unknown) => void) {
    this.onError = onError;
  }

  attach(log: Log): void {
    this.log = log;
    void this.send();
  }

  /** Takes effect here at once, and elsewhere after `send`. */
  add(tags: readonly string[], durations: Durations | undefined): void {
    const time = now();
    const grace = durations ? (durations.expire ?? Infinity) * 1000 : 0;
    const deadline = Math.min(time + grace, NEVER);
    for (const tag of tags) this.unsent.add([tag, time, grace > 0 ? 0 : time, deadline]);
  }

  /** Learns of other instances' revalidations. It never rejects. */
  async refresh(): Promise<void> {
    const { log } = this;
    if (log === undefined) return;
    const head = await log.read();
    if (head ? head === this.head : !log.isAvailable) return;
    // One that is under way may have read an older head.
    if (this.catchingUp) await this.catchingUp;
    this.catchingUp ??= this.catchUp(log, head).finally(() => {
      this.catchingUp = undefined;
    });
    await this.catchingUp;
  }

  /** What begins before this instance's own marks are in the log would be outdated by them. */
  async settle(): Promise<void> {
    if (!this.isRetrying) await this.sending;
  }

  judge(stamp: Stamp, tags: readonly string[]): Freshness {
    const { head } = this;
    const isOfLostLog = head !== undefined && stamp.epoch !== null && stamp.epoch !== head.epoch;
    if (isOfLostLog && tags.length > 0) return EXPIRED;
    const time = now();
    return worse(
      this.shared.judge(tags, stamp.position, time),
      this.unsent.judge(tags, stamp.time, time),
    );
  }

  /** The stamp of a result that is ready now, and was begun at `time`. */
  stamp(key: string, time: number, tags: readonly string[]): Stamp {
    const own = this.stampAt(time);
    // Next.js lets a render join a computation that began before it did. It gets its tags.
    let oldest = own;
    for (const other of this.overtaken) {
      const overlaps = other.endedAt >= time && other.stamp.time < oldest.time && other.key !== key;
      if (overlaps && other.tags.every((tag) => tags.includes(tag))) oldest = other.stamp;
    }
    if (this.judge(own, tags) !== FRESH) {
      keep(this.overtaken, { key, stamp: own, tags, endedAt: now() });
    }
    return oldest;
  }

  /** The stamp of a build's pages. Copying its files may change their time, so the first counts. */
  async stampOfBuild(id: string, fileTime: number): Promise<Stamp> {
    const time = Math.min(fileTime, (await this.log?.firstTime(`build:${id}`, fileTime)) ?? NEVER);
    return { time, epoch: null, position: time };
  }

  private stampAt(time: number): Stamp {
    const reached = this.history.findLast((stamp) => stamp.time <= time);
    if (reached) return { ...reached, time };
    const [{ epoch, position } = { epoch: 0, position: 0 }] = this.history;
    return { time, epoch, position: Math.min(position, Math.floor(time)) };
  }

  private async catchUp(log: Log, head: Head | undefined): Promise<void> {
    try {
      await this.absorb(log, head ?? (await log.create()));
    } catch (error) {
      this.onError(error);
    }
  }

  private async absorb(log: Log, head: Head): Promise<void> {
    if (head === this.head) return;
    const seen = this.head?.epoch === head.epoch ? this.head.position : 0;
    const archived = head.base > seen ? await log.readArchive(head) : [];
    for (const mark of [...archived, ...head.marks]) this.shared.add(mark);
    const { epoch, position } = head;
    const last = this.head;
    this.head = head;
    if (epoch !== last?.epoch || position !== last.position) {
      keep(this.history, { time: now(), epoch, position });
    }
    if (last && epoch !== last.epoch) {
      this.isRecallDue = true;
      void this.send();
    }
  }

  /**
   * Resolves when the store has the marks, or is found to be down: then they are sent later. One
   * append runs at a time, with all that has gathered, so that instances seldom conflict.
   */
  send(): Promise<void> {
    const { log } = this;
    if (log === undefined || this.isSendQueued) return this.sending;
    this.isSendQueued = true;
    this.sending = this.sending.then(async () => {
      this.isSendQueued = false;
      const marks = this.unsent.list();
      const recalled = this.isRecallDue ? this.shared.list() : [];
      this.isRecallDue = false;
      if (marks.length === 0 && recalled.length === 0) return;
      try {
        const head = await log.append(marks, recalled);
        await this.absorb(log, head);
        for (const mark of marks) this.unsent.remove(mark);
        this.isRetrying = false;
        await log.compact(head, this.shared);
      } catch (error) {
        if (!this.isRetrying) this.onError(error);
        this.isRecallDue ||= recalled.length > 0;
        this.retry();
      }
    });
    return this.sending;
  }

  private retry(): void {
    this.isRetrying = this.isRecallDue || this.unsent.list().length > 0;
    this.cancelRetry?.();
    this.cancelRetry = setHostTimer(() => void this.send(), RETRY_INTERVAL);
  }
}

function keep<T>(list: T[], item: T): void {
  if (list.push(item) > HISTORY) list.shift();
}
