import { NONE, type Relocation } from '../entries/relocation.js';
import type { Ages } from './ages.js';
import { endOf, expiryOf, type LifetimeRules } from './lifetime.js';
import { TimerWheel } from './timer-wheel.js';

/** Where an entry's write deadline comes from. */
const BY_RULE = 0;
export const BY_TTL = 1;
export const BY_CALLER = 2;
/** A named cache may have both callbacks and `afterWrite`, and then the earlier counts. */
export const BY_CALLBACK = 3;
const SOURCE = 3;
/** The entry has expired and is being kept for its grace. */
const LAPSED = 4;

/**
 * When each entry expires. The times that this depends on are kept as well as the result, so that
 * a change to the rules reaches every entry.
 */
export class Deadlines {
  expiresAt: Float64Array;
  lapsedCount = 0;
  readonly wheel: TimerWheel;
  private readonly rules: LifetimeRules;
  private readonly ages: Ages;
  private flags: Uint8Array;
  private ownDeadlines: Float64Array | undefined = undefined;
  accessedAt: Float64Array | undefined = undefined;
  createdAt: Float64Array | undefined = undefined;

  constructor(rules: LifetimeRules, ages: Ages, now: number) {
    const capacity = ages.writtenAt.length;
    this.rules = rules;
    this.ages = ages;
    this.expiresAt = new Float64Array(capacity).fill(Infinity);
    this.flags = new Uint8Array(capacity);
    this.wheel = new TimerWheel(capacity, now);
    this.followRules(now);
  }

  /** Starts the records that the rules now need, from the best that is known. */
  followRules(now: number): void {
    const { rules, ages } = this;
    if (rules.afterCreate !== Infinity) this.createdAt ??= ages.writtenAt.slice();
    // Reads are not recorded while there is no rule, so what was known would go stale.
    if (rules.afterAccess === Infinity) this.accessedAt = undefined;
    else this.accessedAt ??= ages.writtenAt.slice().fill(now);
  }

  /**
   * The slot may come straight from an evicted entry. It then keeps its place on the wheel, which
   * is nearly always early enough for the new one: to `written`, the deadline has merely moved.
   */
  created(slot: number, now: number): void {
    if ((this.flags[slot] & LAPSED) !== 0 || !this.wheel.holds(slot))
      this.expiresAt[slot] = Infinity;
    if (this.createdAt !== undefined) this.createdAt[slot] = now;
  }

  /** `ttl` is the write's own; failing that, `chosen` is the deadline from an `expiry` callback. */
  written(slot: number, now: number, ttl: number | undefined, chosen: number | undefined): void {
    if (this.accessedAt !== undefined) this.accessedAt[slot] = now;
    if (ttl !== undefined) this.setOwn(slot, endOf(now, ttl, this.ages.scaleOf(slot)), BY_TTL);
    else if (chosen !== undefined) this.setOwn(slot, chosen, BY_CALLBACK);
    else this.setFlags(slot, BY_RULE);
    this.recompute(slot);
  }

  accessed(slot: number, now: number): void {
    if (this.accessedAt === undefined) return;
    this.accessedAt[slot] = now;
    this.recompute(slot);
  }

  /** Replaces the write deadline. */
  override(slot: number, deadline: number, source: typeof BY_CALLER | typeof BY_CALLBACK): void {
    this.setOwn(slot, deadline, source);
    this.recompute(slot);
  }

  remove(slot: number): void {
    this.wheel.deschedule(slot);
    this.setFlags(slot, BY_RULE);
  }

  writeDeadline(slot: number): number {
    if (this.ownDeadlines !== undefined && (this.flags[slot] & SOURCE) !== BY_RULE) {
      return this.ownDeadlines[slot];
    }
    return endOf(this.ages.writtenAt[slot], this.rules.afterWrite, this.ages.scaleOf(slot));
  }

  /** The `ttl` that the entry was written with, if any. */
  ttlOf(slot: number): number | undefined {
    if ((this.flags[slot] & SOURCE) !== BY_TTL) return undefined;
    return (this.writeDeadline(slot) - this.ages.writtenAt[slot]) / this.ages.scaleOf(slot);
  }

  /** Whether the entry is past even its grace. */
  isSpent(slot: number, now: number): boolean {
    return now >= this.expiresAt[slot] + this.rules.grace;
  }

  /** The entry must not have expired. */
  recompute(slot: number): void {
    const { ages, accessedAt, createdAt } = this;
    const isByCallback = (this.flags[slot] & SOURCE) === BY_CALLBACK;
    const deadline = expiryOf(
      this.rules,
      ages.scaleOf(slot),
      this.writeDeadline(slot),
      isByCallback ? ages.writtenAt[slot] : Infinity,
      accessedAt === undefined ? Infinity : accessedAt[slot],
      createdAt === undefined ? Infinity : createdAt[slot],
    );
    // A later deadline is noticed when the earlier one comes round.
    if (deadline < this.expiresAt[slot]) {
      this.wheel.deschedule(slot);
      this.wheel.schedule(slot, deadline);
    }
    this.expiresAt[slot] = deadline;
  }

  /**
   * Does one step of the wheel's work. Returns a slot to remove, `NONE` if the step found none,
   * or `undefined` if no work is left.
   */
  step(now: number): number | undefined {
    const slot = this.wheel.takeDue(now);
    if (slot === NONE) return undefined;
    if (this.isSpent(slot, now)) return slot;
    let wakeAt = this.expiresAt[slot];
    if (now >= wakeAt) {
      this.setFlags(slot, this.flags[slot] | LAPSED);
      wakeAt += this.rules.grace;
    }
    if (wakeAt !== Infinity) this.wheel.schedule(slot, wakeAt);
    return NONE;
  }

  relocate(relocation: Relocation): void {
    this.wheel.relocate(relocation);
    this.expiresAt = relocation.column(this.expiresAt);
    this.flags = relocation.column(this.flags);
    this.ownDeadlines &&= relocation.column(this.ownDeadlines);
    this.accessedAt &&= relocation.column(this.accessedAt);
    this.createdAt &&= relocation.column(this.createdAt);
  }

  setOwn(slot: number, deadline: number, source: number): void {
    this.ownDeadlines ??= new Float64Array(this.flags.length);
    this.ownDeadlines[slot] = deadline;
    this.setFlags(slot, source);
  }

  private setFlags(slot: number, flags: number): void {
    if ((this.flags[slot] ^ flags) & LAPSED) this.lapsedCount += flags & LAPSED ? 1 : -1;
    this.flags[slot] = flags;
  }
}
