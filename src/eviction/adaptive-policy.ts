import { NONE, type Relocation } from '../entries/relocation.js';
import { SlotLists } from '../entries/slot-lists.js';
import { FrequencySketch, UNKNOWN } from './frequency-sketch.js';
import { Ghosts } from './ghosts.js';
import type { Policy, Residents } from './policy.js';
import {
  frequency,
  idleTime,
  MAXIMUM_COUNT,
  ONE_USE,
  rawCount,
  TICK_BITS,
  TICK_MASK,
  TICKS_PER_TURNOVER,
  USAGE_BITS,
} from './usage.js';

const WINDOW = 0;
const MAIN = 1;

// An entry's state, from the lowest bit: its usage, its chances (2 bits), whether it is in the main
// region, and the ticks between the use that brought it in and the one before.
const ONE_CHANCE = 1 << USAGE_BITS;
const CHANCES = 3 * ONE_CHANCE;
const IN_MAIN = 4 * ONE_CHANCE;
const GAP_SHIFT = USAGE_BITS + 3;
const NEVER_REUSED = TICK_MASK << GAP_SHIFT;
/** The state, less its tick, of an entry in the window with no past and no hits. */
const USED_ONCE = NEVER_REUSED >> TICK_BITS;

/** The window starts small because a large one loses a loop's first pass for good. */
const INITIAL_WINDOW_SHARE = 0.01;
/**
 * One heavy entry could fill a small window and hurry the others out, itself next. So the window
 * also keeps its share of the entries by number, up to this. More would let big one-offs linger.
 */
const LARGEST_SHARE_BY_NUMBER = 0.02;
/** The main region keeps a foothold, or it could never show that it deserves more. */
const LARGEST_WINDOW_SHARE = 0.99;
/**
 * Entries by which a ghost hit moves the boundary. Each step costs a miss, so steps of one adapt
 * too slowly. Shrinking must outweigh growing: a loop just larger than the cache always looks as
 * if a slightly larger window would catch it, and would otherwise drag the cache into LRU.
 */
const GROWTH_STEP = 2;
const SHRINK_STEP = 3;
/** A lead of one use is what any key of a loop has over the next, so it proves nothing. */
const DECISIVE_LEAD = 2;
/** Second chances given in one search. It bounds the pause when every entry has been used. */
const LONGEST_SEARCH = 256;

/** What is known of departed keys. A cache that has never been full has none. */
interface History {
  readonly entries: number;
  readonly sketch: FrequencySketch;
  readonly refused: Ghosts;
  readonly evicted: Ghosts;
}

/**
 * Adaptive W-TinyLFU (Einziger, Friedman and Manes, "TinyLFU: A Highly Efficient Cache Admission
 * Policy", 2017). New entries pass through a window, which serves bursts. To go on to the main
 * region an entry must beat the one it would displace, so scans and one-off keys cannot flush it.
 *
 * It departs from the paper in three ways:
 * - Both regions are second-chance queues. A hit writes one word, and reordering waits for eviction.
 * - A candidate also wins if it came back sooner than the victim has now been idle, the test of LIRS
 *   (Jiang and Zhang, 2002). Idle time only grows, so no victim can block admission for long.
 * - The window is sized by ghost hits rather than by probing, so it reacts within a few misses.
 */
export class AdaptivePolicy implements Policy {
  private readonly residents: Residents;
  private readonly lists: SlotLists;
  private states: Int32Array;
  private history: History | undefined = undefined;
  private maximum = 0;
  private windowWeight = 0;
  private windowCount = 0;
  private windowTarget = 0;
  private shareByNumber = 0;
  private tick = 0;
  private weightThisTick = 0;

  constructor(residents: Residents, maximum: number) {
    this.residents = residents;
    this.lists = new SlotLists(2, residents.capacity);
    this.states = new Int32Array(residents.capacity);
    this.setMaximum(maximum);
  }

  touch(slot: number): void {
    const state = this.states[slot];
    // Adds a chance unless both of its bits are set, without a branch to mispredict.
    const chance = ~(state & (state >> 1)) & ONE_CHANCE;
    this.states[slot] = ((state & ~TICK_MASK) + chance) | this.tick;
  }

  add(slot: number, weight: number): void {
    this.weightThisTick += weight;
    if (this.weightThisTick * TICKS_PER_TURNOVER >= this.maximum) this.advanceTick();
    const { history } = this;
    const hash = history === undefined ? 0 : this.residents.hashAt(slot);
    const usage = history === undefined ? UNKNOWN : history.sketch.take(hash);
    const state = usage === UNKNOWN ? NEVER_REUSED : this.welcomeBack(hash, usage, weight);
    this.states[slot] = state | this.tick;
    // Room has been made already, so what overflows the window now need not compete.
    while (this.windowOverflows(weight) && this.windowCount > 0) {
      this.promote(this.nextUnused(WINDOW, NONE));
    }
    this.lists.append(WINDOW, slot);
    this.windowWeight += weight;
    this.windowCount++;
  }

  remove(slot: number): void {
    const state = this.states[slot];
    this.lists.remove(slot);
    if ((state & IN_MAIN) === 0) this.leaveWindow(slot);
    this.history?.sketch.put(this.residents.hashAt(slot), state);
  }

  evict(incoming: number, spared: number): number {
    const history = this.history ?? this.startHistory();
    const { lists, states, residents } = this;
    // Most often the window is full and its oldest entry was used only once, so it has no case.
    let slot = lists.first(WINDOW);
    const windowOverflows = this.windowOverflows(incoming);
    if (
      !windowOverflows ||
      slot < 0 ||
      slot === spared ||
      states[slot] >> TICK_BITS !== USED_ONCE
    ) {
      slot = this.contest(windowOverflows, spared);
    }
    const state = states[slot];
    const hash = residents.hashAt(slot);
    lists.remove(slot);
    history.sketch.put(hash, state);
    if ((state & IN_MAIN) === 0) this.leaveWindow(slot);
    ((state & IN_MAIN) === 0 ? history.refused : history.evicted).put(hash);
    return slot;
  }

  reweigh(slot: number, difference: number): void {
    if ((this.states[slot] & IN_MAIN) === 0) this.windowWeight += difference;
  }

  setMaximum(maximum: number): void {
    const scalable = this.maximum > 0 && this.maximum < Infinity;
    const share = scalable ? this.windowTarget / this.maximum : INITIAL_WINDOW_SHARE;
    this.maximum = maximum;
    this.aimWindow(maximum === Infinity ? 0 : Math.floor(share * maximum));
  }

  coldestFirst(): number[] {
    const heat = (slot: number): number => {
      const state = this.states[slot];
      return frequency(state, this.tick) + (state & CHANCES) / ONE_CHANCE;
    };
    const slots = this.lists.toArray(MAIN).concat(this.lists.toArray(WINDOW));
    return slots.sort((left, right) => heat(left) - heat(right));
  }

  relocate(relocation: Relocation): void {
    this.lists.relocate(relocation);
    this.states = relocation.column(this.states);
    this.dropMisfitHistory();
  }

  /** Sets the window's candidate against the main region's victim, and returns the loser. */
  private contest(windowOverflows: boolean, spared: number): number {
    const victim = this.nextUnused(MAIN, spared);
    const candidate = windowOverflows || victim < 0 ? this.nextUnused(WINDOW, spared) : NONE;
    if (candidate < 0) return victim;
    if (victim < 0 || !this.beats(this.states[candidate], this.states[victim])) return candidate;
    this.promote(candidate);
    return victim;
  }

  private beats(candidate: number, victim: number): boolean {
    return (
      candidate >> GAP_SHIFT < idleTime(victim, this.tick) ||
      rawCount(candidate) - frequency(victim, this.tick) >= DECISIVE_LEAD
    );
  }

  /** Returns the state of a key that has been here before. If it only just left, moves the window. */
  private welcomeBack(hash: number, usage: number, weight: number): number {
    const { refused, evicted } = this.history as History;
    if (refused.take(hash)) {
      const largest = Math.floor(this.maximum * LARGEST_WINDOW_SHARE);
      this.aimWindow(Math.min(largest, this.windowTarget + GROWTH_STEP * weight));
    } else if (evicted.take(hash)) {
      this.aimWindow(Math.max(0, this.windowTarget - SHRINK_STEP * weight));
    }
    const count = Math.min(MAXIMUM_COUNT, frequency(usage, this.tick) + 1);
    return (idleTime(usage, this.tick) << GAP_SHIFT) | (count << TICK_BITS);
  }

  private aimWindow(target: number): void {
    this.windowTarget = target;
    this.shareByNumber = target && Math.min(target / this.maximum, LARGEST_SHARE_BY_NUMBER);
  }

  private windowOverflows(incoming: number): boolean {
    return (
      this.windowWeight + incoming > this.windowTarget &&
      this.windowCount + 1 > this.residents.size * this.shareByNumber
    );
  }

  private leaveWindow(slot: number): void {
    this.windowWeight -= this.residents.weightAt(slot);
    this.windowCount--;
  }

  /** Turns a region until an entry with no chance left is in front. Negative if there is none. */
  private nextUnused(region: number, spared: number): number {
    const { lists, states } = this;
    for (let turns = 0; ; turns++) {
      const slot = lists.firstExcept(region, spared);
      if (slot < 0) return slot;
      const state = states[slot];
      if ((state & CHANCES) === 0 || turns === LONGEST_SEARCH) return slot;
      // Hits in the window come in bursts, so together they buy one turn and count as one use.
      const spent = region === WINDOW ? state & ~CHANCES : state - ONE_CHANCE;
      states[slot] = rawCount(state) < MAXIMUM_COUNT ? spent + ONE_USE : spent;
      lists.moveToEnd(region, slot);
    }
  }

  private promote(slot: number): void {
    this.lists.moveToEnd(MAIN, slot);
    this.states[slot] |= IN_MAIN;
    this.leaveWindow(slot);
  }

  private advanceTick(): void {
    this.weightThisTick = 0;
    this.tick = (this.tick + 1) & TICK_MASK;
    this.dropMisfitHistory();
  }

  private startHistory(): History {
    const entries = this.residents.size;
    this.history = {
      entries,
      sketch: new FrequencySketch(entries),
      refused: new Ghosts(entries),
      evicted: new Ghosts(entries),
    };
    return this.history;
  }

  /** History is sized by the entry count, which a new bound or a new mix of weights changes. */
  private dropMisfitHistory(): void {
    if (this.history === undefined) return;
    const ratio = this.residents.size / this.history.entries;
    if (ratio > 2 || ratio < 1 / 4) this.history = undefined;
  }
}
