import type { EntryTable } from '../entries/entry-table.js';
import type { KeyIndex } from '../entries/key-index.js';
import { NONE } from '../entries/relocation.js';
import type { Bound } from '../eviction/bound.js';
import type { Ages } from '../expiry/ages.js';
import type { Deadlines } from '../expiry/deadlines.js';
import { isReference } from '../support/checks.js';
import { Random } from '../support/random.js';
import type { Clock } from '../time/clock.js';
import type { SizingAdvice } from './advice.js';
import { Miniature, type ShadowSettings } from './miniature.js';
import { ALL_RANKS, rankOf } from './sample.js';

const FACTORS = [1 / 4, 1 / 2, 2, 4];

/**
 * The sample is this share of the keys, within two limits on how many of the cache's entries that
 * makes. The share is what advice costs in speed; with fewer entries, the error passes two points.
 */
const USUAL_RATE = 1 / 200;
const FEWEST_ENTRIES = 100;
const MOST_ENTRIES = 2_048;
/** A weighted cache starts again if its entries prove this much lighter or heavier than assumed. */
const TOLERATED_MISFIT = 3;
/** Before this many lookups per entry held, the cache or its largest shadow may still be filling. */
const LOOKUPS_PER_ENTRY = 10;
/** The sampling rate weighs as much as this many of the real cache's misses in the sample. */
const ASSUMED_MISSES = 30;

/** What the advisor needs of the cache that it watches. */
export interface Advised<K, V> {
  readonly settings: ShadowSettings & { readonly randomSeed?: number | undefined };
  readonly clock: Clock;
  readonly entries: EntryTable<K, V>;
  readonly bound: Bound;
  readonly storage: { readonly ages: Ages; readonly deadlines: Deadlines | undefined };
  readonly rules: { readonly afterAccess: number; readonly afterCreate: number };
  readonly reads: { readonly hits: number; readonly misses: number };
  /** Has the read path take up a new `sampledBelow`. */
  choosePaths(): void;
}

/**
 * Estimates the hit rate under other bounds by miniature simulation (Waldspurger, Saemundsson, Ahmad
 * and Park, 2017): a cache that is sent one key in n, chosen by hash, and has an nth of the room,
 * misses about an nth as often.
 */
export class Advisor<K, V> {
  /** The keys whose rank is under this are sampled. */
  sampledBelow = 0;
  /** The read path's counts when sampling began. */
  private start = { hits: 0, misses: 0 };
  /** The real cache's misses among the sampled keys. */
  private sampledMisses = 0;
  private assumedEntries = 0;
  private miniature!: Miniature;
  private readonly engine: Advised<K, V>;
  private readonly entries: EntryTable<K, V>;
  private readonly index: KeyIndex;
  private readonly random: Random;

  constructor(engine: Advised<K, V>) {
    this.engine = engine;
    this.entries = engine.entries;
    this.index = engine.entries.index;
    this.random = new Random(~(engine.settings.randomSeed ?? Math.random() * 2 ** 32));
    this.plan();
  }

  /** Call after changing the bound. */
  restart(): void {
    this.plan();
    this.engine.choosePaths();
  }

  lookedUp(id: unknown, wasHit: boolean, maxAge = Infinity): void {
    const { miniature, engine } = this;
    const slot = wasHit ? this.entries.find(id) : NONE;
    const hash = slot === NONE ? this.index.hashOf(id) : this.entries.hashAt(slot);
    if (!this.samples(hash)) return;
    if (!wasHit) this.sampledMisses++;
    const { afterAccess } = engine.rules;
    if (engine.storage.deadlines !== undefined || maxAge !== Infinity) {
      miniature.now = engine.clock.now();
      miniature.sweep(afterAccess);
    }
    const standIn = standInFor(id, hash);
    const isServed = miniature.lookUp(standIn, maxAge, afterAccess, wasHit);
    if (!isServed && slot !== NONE) this.store(standIn, slot, false);
  }

  lookedAt(id: unknown): void {
    const hash = this.index.hashOf(id);
    if (this.samples(hash)) this.miniature.lookAt(standInFor(id, hash));
  }

  written(slot: number, now: number): void {
    if (this.samples(this.index.hashes[slot])) this.mirrorWrite(slot, now);
  }

  deleted(id: unknown): void {
    const hash = this.index.hashOf(id);
    if (this.samples(hash)) this.miniature.delete(standInFor(id, hash));
  }

  cleared(): void {
    this.miniature.clear();
  }

  advise(): SizingAdvice {
    const { reads } = this.engine;
    const misses = reads.misses - this.start.misses;
    const lookups = misses + reads.hits - this.start.hits;
    const missRate = lookups && misses / lookups;
    const needed = LOOKUPS_PER_ENTRY * Math.max(this.entries.size, FEWEST_ENTRIES);
    const isReady = this.sampledBelow > 0 && lookups >= needed;
    const estimates = FACTORS.map((factor, at) => ({
      factor,
      maximum: Math.round(this.engine.bound.maximum * factor),
      hitRate: Math.max(0, 1 - this.missesAt(at, misses) / lookups),
    }));
    return {
      isReady,
      requestCount: lookups,
      hitRate: 1 - missRate,
      estimates: isReady ? estimates : [],
    };
  }

  private plan(): void {
    const { bound, settings, reads } = this.engine;
    this.assumedEntries = this.expectedEntries();
    const sampledEntries = Math.min(
      Math.max(this.assumedEntries * USUAL_RATE, FEWEST_ENTRIES),
      MOST_ENTRIES,
    );
    const isBounded = bound.maximum > 0 && bound.maximum < Infinity;
    const rate = isBounded ? Math.min(1, sampledEntries / this.assumedEntries) : 0;
    const maxima = FACTORS.map((factor) => rate && Math.round(bound.maximum * factor * rate));
    this.sampledBelow = Math.ceil(rate * ALL_RANKS);
    this.miniature = new Miniature(maxima, settings, this.random);
    this.sampledMisses = 0;
    this.start = { hits: reads.hits, misses: reads.misses };
  }

  /**
   * Which hot keys fall in the sample sways the real cache's misses in it as much as a shadow's. So
   * a miss in the sample stands for as many as the real cache's do, or, while it has had too few to
   * tell, for one over the sampling rate. Noise must not make more room look worse than less.
   */
  private missesAt(at: number, realMisses: number): number {
    const assumed = (ASSUMED_MISSES * ALL_RANKS) / this.sampledBelow;
    const scale = (realMisses + assumed) / (this.sampledMisses + ASSUMED_MISSES);
    const shadowMisses = this.miniature.shadows[at].misses;
    if (FACTORS[at] > 1)
      return realMisses * Math.min(1, (shadowMisses + 1) / (this.sampledMisses + 1));
    return realMisses + scale * Math.max(0, shadowMisses - this.sampledMisses);
  }

  private samples(hash: number): boolean {
    return rankOf(hash) < this.sampledBelow;
  }

  /** How many entries the cache holds when full, if they go on weighing what they do. */
  private expectedEntries(): number {
    const { size, totalWeight } = this.entries;
    const { bound, settings } = this.engine;
    if (settings.weigher === undefined) return bound.maximum;
    return totalWeight === 0 ? FEWEST_ENTRIES : (bound.maximum * size) / totalWeight;
  }

  private mirrorWrite(slot: number, now: number): void {
    const hash = this.entries.hashAt(slot);
    if (!this.samples(hash)) return;
    const misfit = this.expectedEntries() / this.assumedEntries;
    if (misfit > TOLERATED_MISFIT || misfit < 1 / TOLERATED_MISFIT) {
      this.restart();
    } else {
      this.miniature.now = now;
      this.store(standInFor(this.entries.idAt(slot), hash), slot, true);
    }
  }

  private store(standIn: unknown, slot: number, isWrite: boolean): void {
    const { storage, rules } = this.engine;
    const deadline = storage.deadlines?.writeDeadline(slot) ?? Infinity;
    const lifetime = Math.min(deadline - storage.ages.writtenAt[slot], rules.afterCreate);
    // Shadows pin nothing: they never hear that a pinned entry was collected, and would keep it.
    this.miniature.written(standIn, Math.max(1, this.entries.weightAt(slot)), lifetime, isWrite);
  }
}

export function adviceOf<K, V>({ advisor }: { advisor: Advisor<K, V> | undefined }): SizingAdvice {
  if (advisor) return advisor.advise();
  throw new TypeError('This cache samples no traffic. Create it with sizingAdvice: true.');
}

/** A shadow outlives the real entry, and must not keep an object alive. */
const standInFor = (id: unknown, hash: number): unknown => (isReference(id) ? hash : id);
