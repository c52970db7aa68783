import { NONE, type Relocation } from '../entries/relocation.js';
import { SlotLists } from '../entries/slot-lists.js';

const LEVELS = 6;
const LEVEL_BITS = 5;
const BUCKETS = 1 << LEVEL_BITS;
/** The furthest the wheel looks, about 12 days. A later deadline goes round again. */
const HORIZON = 2 ** (LEVELS * LEVEL_BITS) - 1;
/** The list of slots whose bucket has been reached. */
const REACHED = LEVELS * BUCKETS;

/**
 * A hierarchical timer wheel (Varghese and Lauck, "Hashed and Hierarchical Timing Wheels", 1987).
 *
 * Each level has 32 buckets, each 32 times as wide as those below, from one millisecond up. A slot
 * waits in the finest level that reaches its deadline. When time enters its bucket the slot comes
 * out, and the owner either finds it due or schedules it again, now in a finer level. So the work
 * per entry is constant, and a deadline that moves later need not be reported at all.
 *
 * Advancing moves whole buckets onto one list, so the owner can work through it at its own pace.
 */
export class TimerWheel {
  /** No slot comes out before this time. */
  nextDue = Infinity;
  private readonly lists: SlotLists;
  /** In whole milliseconds. */
  private time: number;

  constructor(capacity: number, now: number) {
    this.lists = new SlotLists(REACHED + 1, capacity);
    this.time = Math.floor(now);
  }

  /** Whether `takeDue` has anything to do. A clock that ran backwards needs the wheel rewound. */
  hasWork(now: number): boolean {
    return now >= this.nextDue || now < this.time;
  }

  /** The slot must not be scheduled already. */
  schedule(slot: number, deadline: number): void {
    const delay = Math.min(Math.max(Math.ceil(deadline) - this.time, 1), HORIZON);
    const level = ((31 - Math.clz32(delay)) / LEVEL_BITS) | 0;
    const width = widthOf(level);
    const turn = Math.floor((this.time + delay) / width);
    this.lists.addLast(bucketOf(level, turn), slot);
    if (turn * width < this.nextDue) this.nextDue = turn * width;
  }

  holds(slot: number): boolean {
    return this.lists.contains(slot);
  }

  deschedule(slot: number): void {
    if (this.lists.contains(slot)) this.lists.remove(slot);
  }

  /** Takes out a slot whose bucket has been reached by `now`, or returns `NONE`. */
  takeDue(now: number): number {
    if (Math.floor(now) !== this.time) this.advance(Math.floor(now));
    const slot = this.lists.first(REACHED);
    if (slot >= 0) {
      this.lists.remove(slot);
      return slot;
    }
    if (this.nextDue <= now) this.nextDue = this.findNextDue();
    return NONE;
  }

  /** Counts the millisecond now under way as reached too, since part of it has passed. */
  reachPartial(now: number): void {
    this.advance(Math.floor(now));
    const end = this.time + 1;
    for (let level = 0; level < LEVELS && end % widthOf(level) === 0; level++) {
      this.lists.splice(bucketOf(level, end / widthOf(level)), REACHED);
    }
  }

  relocate(relocation: Relocation): void {
    this.lists.relocate(relocation);
  }

  private advance(time: number): void {
    for (let level = 0; level < LEVELS; level++) {
      const from = Math.floor(this.time / widthOf(level));
      const turns = time < this.time ? BUCKETS : Math.floor(time / widthOf(level)) - from;
      for (let turn = 1; turn <= Math.min(turns, BUCKETS); turn++) {
        this.lists.splice(bucketOf(level, from + turn), REACHED);
      }
    }
    this.time = time;
    this.nextDue = Math.min(this.nextDue, time);
  }

  private findNextDue(): number {
    let due = Infinity;
    for (let level = 0; level < LEVELS; level++) {
      const width = widthOf(level);
      const from = Math.floor(this.time / width);
      for (let turn = from + 1; turn <= from + BUCKETS && turn * width < due; turn++) {
        if (this.lists.first(bucketOf(level, turn)) >= 0) due = turn * width;
      }
    }
    return due;
  }
}

function widthOf(level: number): number {
  return 1 << (level * LEVEL_BITS);
}

function bucketOf(level: number, turn: number): number {
  return level * BUCKETS + (turn & (BUCKETS - 1));
}
