import type { Relocation } from '../entries/relocation.js';
import { SlotLists } from '../entries/slot-lists.js';
import { FLAG, FrequencySketch, UNKNOWN } from './frequency-sketch.js';
import type { Policy, Residents } from './policy.js';
import { Scorekeeper } from './scorekeeper.js';
import {
  frequency,
  idleTime,
  MAXIMUM_COUNT,
  ONE_USE,
  rawCount,
  TICK_MASK,
  TICKS_PER_TURNOVER,
  USAGE_BITS,
  USAGE_MASK,
  usedAgain,
} from './usage.js';

const WINDOW = 0;
const MAIN = 1;
const NO_MISS = 0;

// An entry's state, from the lowest bit: its usage; whether the scorekeeper follows it; whether it
// has been hit since it came in; its chances (2 bits); its gap, the ticks between its last two uses;
// whether it is in the window; and in the sign, whether it is either that or followed.
const FOLLOWED = FLAG;
const HIT = 2 * FOLLOWED;
const ONE_CHANCE = 2 * HIT;
const CHANCES = 3 * ONE_CHANCE;
const GAP_SHIFT = USAGE_BITS + 4;
const LONGEST_GAP = 511;
const IN_WINDOW = 1 << 30;
const WATCHED = 1 << 31;
const LAST_HIT = HIT | TICK_MASK;

/** The window's least share, by weight and by number: one heavy entry must not hurry the rest out. */
const SMALLEST_WINDOW = 0.01;
/** Entries that an insertion may move out of a window that has shrunk. It bounds the pause. */
const MOST_PROMOTIONS = 64;
/** A lead of one use is what any key of a loop has over the next, so it proves nothing. */
const DECISIVE_LEAD = 2;
/** One short gap may be luck. The victim must have been idle for twice as long, and this much more. */
const DECISIVE_IDLE_TIME = TICKS_PER_TURNOVER / 8;
/** Second chances given in one search. It bounds the pause when every entry has been used. */
const LONGEST_SEARCH = 256;

/**
 * Adaptive W-TinyLFU (Einziger, Friedman and Manes, "TinyLFU: A Highly Efficient Cache Admission
 * Policy", 2017). New entries pass through a window, which is an LRU queue. To go on to the main
 * region an entry must beat the one it would displace, so scans and one-off keys cannot flush it.
 *
 * It departs from the paper in four ways:
 * - The window is bounded by idle time, which `WindowTuner` sets. At its longest the policy is LRU.
 * - The main region is a second-chance queue. A hit writes one word, and reordering waits for eviction.
 * - Hits in the window come in bursts, so all those of one tick count as one use.
 * - A candidate also wins if it came back well before the victim has, after LIRS (Jiang and Zhang,
 *   2002). Idle time only grows, so no victim can block admission for long.
 */
export class AdaptivePolicy implements Policy {
  private readonly residents: Residents;
  private readonly lists: SlotLists;
  private readonly score: Scorekeeper;
  private states: Int32Array;
  /** A cache that has never been full has none. Only a key that was evicted stays `FOLLOWED` here. */
  private sketch: FrequencySketch | undefined = undefined;
  /** The hash of a miss that is not yet scored. Most are stored next, and share that look-up. */
  private lastMiss = NO_MISS;
  private smallestWindow = 0;
  private windowWeight = 0;
  private windowCount = 0;

  constructor(residents: Residents, maximum: number) {
    this.residents = residents;
    this.lists = new SlotLists(2, residents.capacity);
    this.score = new Scorekeeper(residents, () => residents.totalWeight - this.windowWeight);
    this.states = new Int32Array(residents.capacity);
    this.setMaximum(maximum);
  }

  recordAccess(slot: number): void {
    const state = this.states[slot];
    const now = HIT | this.score.tick;
    // One test, which seldom passes: a branch on the state is a guess, and a wrong one is dear.
    if (((state ^ now) & LAST_HIT & (state >> 31)) !== 0) this.reuseWatched(slot, state);
    else this.states[slot] = withChance(state) | now;
  }

  found(slot: number): void {
    const state = this.states[slot];
    const isNews = (state & FOLLOWED) !== 0 && (state & LAST_HIT) !== (HIT | this.score.tick);
    if (isNews) this.scoreHit(state, this.residents.weightAt(slot));
  }

  missed(id: unknown, isUse: boolean): void {
    if (isUse) this.score.missedUses++;
    else this.score.missedLooks++;
    if (this.sketch === undefined) return;
    if (this.lastMiss !== NO_MISS) this.scoreLastMiss();
    this.lastMiss = this.residents.hashOfMissed(id);
  }

  add(slot: number, weight: number): void {
    const { score } = this;
    const record = this.sketch === undefined ? UNKNOWN : this.recall(this.sketch, slot, weight);
    let state =
      WATCHED | IN_WINDOW | (record === UNKNOWN ? score.tick : afterGap(record, score.tick));
    if (score.follows()) {
      state |= FOLLOWED;
      score.holds(state, weight);
    }
    this.states[slot] = state;
    if (this.windowOverflows(weight)) this.shrinkWindow(weight);
    this.lists.addLast(WINDOW, slot);
    this.windowWeight += weight;
    this.windowCount++;
    // Last, so that what a heavy entry makes due competes at the next eviction.
    score.passTime(weight);
  }

  /** Moves an entry from the window to the main region. */
  promote(slot: number): void {
    const state = this.states[slot];
    this.lists.moveToEnd(MAIN, slot);
    this.states[slot] = (state & USAGE_MASK) | ((state & FOLLOWED) === 0 ? 0 : FOLLOWED | WATCHED);
    this.windowWeight -= this.residents.weightAt(slot);
    this.windowCount--;
  }

  remove(slot: number): void {
    const weight = this.residents.weightAt(slot);
    const state = this.release(slot, weight);
    this.sketch?.put(this.residents.hashAt(slot), state & USAGE_MASK, this.score.tick);
    if ((state & FOLLOWED) !== 0) this.score.holds(state, -weight);
    this.score.passTime(-weight);
  }

  evict(incoming: number, spared: number): number {
    const { residents, score } = this;
    this.sketch ??= new FrequencySketch(residents.size);
    let slot = this.lists.firstExcept(WINDOW, spared);
    const isDue = slot >= 0 && this.overstay(slot) >= 0 && this.windowOverflows(incoming);
    // Most often the window's oldest entry was used only once, and has no case.
    if (!isDue || rawCount(this.states[slot]) !== 0) slot = this.contest(slot, isDue, spared);
    const weight = residents.weightAt(slot);
    const state = this.release(slot, weight);
    this.sketch.put(residents.hashAt(slot), state & (FOLLOWED | USAGE_MASK), score.tick);
    if ((state & FOLLOWED) !== 0) score.evicted(state, weight);
    return slot;
  }

  reweigh(slot: number, difference: number): void {
    const state = this.states[slot];
    if ((state & IN_WINDOW) !== 0) this.windowWeight += difference;
    if ((state & FOLLOWED) !== 0) this.score.holds(state, difference);
    this.score.passTime(difference);
  }

  setMaximum(maximum: number): void {
    this.smallestWindow = Math.floor(maximum * SMALLEST_WINDOW);
    this.score.setMaximum(maximum);
  }

  coldestFirst(): number[] {
    const heat = (slot: number): number => {
      const state = this.states[slot];
      return frequency(state, this.score.tick) + (state & (CHANCES | HIT)) / ONE_CHANCE;
    };
    const slots = this.lists.toArray(MAIN).concat(this.lists.toArray(WINDOW));
    return slots.sort((left, right) => heat(left) - heat(right));
  }

  relocate(relocation: Relocation): void {
    this.lists.relocate(relocation);
    this.states = relocation.column(this.states);
    if (this.sketch?.isTooLargeFor(relocation.capacity)) this.sketch = undefined;
  }

  /** Takes what the sketch knows of a key that is being stored. */
  private recall(sketch: FrequencySketch, slot: number, weight: number): number {
    const hash = this.residents.hashAt(slot);
    const wasMissed = hash === this.lastMiss;
    if (wasMissed) this.lastMiss = NO_MISS;
    else if (this.lastMiss !== NO_MISS) this.scoreLastMiss();
    const record = sketch.take(hash);
    if (record >= FOLLOWED) this.score.returned(record, weight, wasMissed);
    if (sketch.isTooSmallFor(this.residents.size)) this.sketch = undefined;
    return record;
  }

  private scoreLastMiss(): void {
    const record = this.sketch?.get(this.lastMiss) ?? UNKNOWN;
    if (record >= FOLLOWED) this.score.missed(record, 1);
    this.lastMiss = NO_MISS;
  }

  /** The first hit in this tick on an entry that is followed or in the window. */
  private reuseWatched(slot: number, state: number): void {
    const { score } = this;
    const { tick } = score;
    if ((state & FOLLOWED) !== 0) {
      const weight = this.residents.weightAt(slot);
      this.scoreHit(state, weight);
      score.holds(state, -weight);
      score.holds(tick, weight);
    }
    if ((state & IN_WINDOW) === 0) {
      this.states[slot] = withChance(state) | HIT | tick;
    } else {
      const used = idleTime(state, tick) === 0 ? state : afterGap(state, tick);
      this.states[slot] = used | HIT | (state & (WATCHED | IN_WINDOW | FOLLOWED));
      this.lists.moveToEnd(WINDOW, slot);
    }
  }

  private scoreHit(state: number, weight: number): void {
    const isMain = (state & IN_WINDOW) === 0;
    this.score.hit(state, weight, isMain, isMain && (rawCount(state) | (state & CHANCES)) !== 0);
  }

  /** Sets the window's oldest entry against the main region's victim, and returns the loser. */
  private contest(candidate: number, isDue: boolean, spared: number): number {
    const victim = this.nextVictim(spared);
    if (candidate < 0 || victim < 0) return Math.max(candidate, victim);
    const overstay = this.overstay(victim);
    if (!isDue) return overstay >= Math.min(0, this.overstay(candidate)) ? victim : candidate;
    if (overstay < 0 || !this.beats(this.states[candidate], this.states[victim])) return candidate;
    this.promote(candidate);
    return victim;
  }

  private beats(candidate: number, victim: number): boolean {
    const { tick } = this.score;
    return (
      2 * ((candidate >> GAP_SHIFT) & LONGEST_GAP) + DECISIVE_IDLE_TIME < idleTime(victim, tick) ||
      frequency(candidate, tick) - frequency(victim, tick) >= DECISIVE_LEAD
    );
  }

  /** Turns the main region until an entry with no chance left is in front. Negative if it is empty. */
  private nextVictim(spared: number): number {
    const { lists, states } = this;
    for (let turns = 0; ; turns++) {
      const slot = lists.firstExcept(MAIN, spared);
      if (slot < 0 || (states[slot] & CHANCES) === 0 || turns === LONGEST_SEARCH) return slot;
      // A hit is counted when its chance is spent.
      states[slot] += (rawCount(states[slot]) < MAXIMUM_COUNT ? ONE_USE : 0) - ONE_CHANCE;
      lists.moveToEnd(MAIN, slot);
    }
  }

  /** Ticks for which the entry has been idle beyond the window's reach. Negative within it. */
  private overstay(slot: number): number {
    return idleTime(this.states[slot], this.score.tick) - this.score.reach;
  }

  private windowOverflows(incoming: number): boolean {
    return (
      this.windowWeight + incoming > this.smallestWindow &&
      this.windowCount + 1 > this.residents.size * SMALLEST_WINDOW
    );
  }

  /**
   * Room has been made already, so entries that the window has given up need not compete. Entries
   * fall due a tick's worth at a time, so only those long overdue show that the window has shrunk.
   */
  private shrinkWindow(incoming: number): void {
    const grace = this.score.reach === 0 ? 0 : 2;
    for (let moved = 0; moved < MOST_PROMOTIONS; moved++) {
      const slot = this.lists.first(WINDOW);
      if (slot < 0 || this.overstay(slot) < grace || !this.windowOverflows(incoming)) return;
      this.promote(slot);
    }
  }

  /** Takes the entry out of its region, and returns the state that it had. */
  private release(slot: number, weight: number): number {
    const state = this.states[slot];
    this.lists.remove(slot);
    // A pinned entry may have the slot next, and must not be watched.
    this.states[slot] = 0;
    if ((state & IN_WINDOW) !== 0) {
      this.windowWeight -= weight;
      this.windowCount--;
    }
    return state;
  }
}

const afterGap = (usage: number, tick: number): number =>
  (Math.min(LONGEST_GAP, idleTime(usage, tick)) << GAP_SHIFT) | usedAgain(usage, tick);

/** The state less its tick, with one more chance unless both of their bits are set. */
const withChance = (state: number): number =>
  (state & ~TICK_MASK) + (~(state & (state >> 1)) & ONE_CHANCE);
