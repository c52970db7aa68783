import type { EntryTable } from '../entries/entry-table.js';
import { NONE } from '../entries/relocation.js';
import type { Bound } from '../eviction/bound.js';
import type { Deadlines } from '../expiry/deadlines.js';
import type { DeadlineChooser } from '../expiry/expiry-hooks.js';
import type { Engine } from './engine.js';
import type { Loader } from './options.js';
import type { Watcher } from './watchers.js';

/** What a hit has to check: nothing, its deadline, or more than that. */
const NOTHING = 0;
const DEADLINE = 1;
const EVERYTHING = 2;

/** Reads, with their effects on eviction, expiry, refresh and the counters. */
export class Reader<K, V> {
  private checks = NOTHING;
  private watcher: Watcher | undefined = undefined;
  private readonly engine: Engine<K, V>;
  private readonly entries: EntryTable<K, V>;
  private readonly bound: Bound;

  constructor(engine: Engine<K, V>) {
    this.engine = engine;
    this.entries = engine.entries;
    this.bound = engine.bound;
  }

  choosePath(): void {
    const { storage, rules, chooser, watcher } = this.engine;
    this.watcher = watcher;
    const readsMatter =
      chooser?.watchesReads || Math.min(rules.afterAccess, storage.ages.refreshAfter) < Infinity;
    if (readsMatter || this.entries.weak) this.checks = EVERYTHING;
    else this.checks = storage.deadlines ? DEADLINE : NOTHING;
  }

  /** `loader` serves if the read starts a refresh. */
  read(id: unknown, maxAge?: number, loader?: Loader<K, V>): V | undefined {
    const slot = this.entries.find(id);
    if (slot === NONE) return this.miss(id, maxAge);
    if (maxAge !== undefined || (this.checks !== NOTHING && !this.isSimplyFresh(slot))) {
      return this.readInFull(id, slot, maxAge, loader);
    }
    this.hit(id, slot, maxAge);
    return this.entries.values[slot] as V;
  }

  private isSimplyFresh(slot: number): boolean {
    if (this.checks !== DEADLINE) return false;
    const { storage, clock } = this.engine;
    const deadline = (storage.deadlines as Deadlines).expiresAt[slot];
    return deadline === Infinity || clock.now() < deadline;
  }

  private hit(id: unknown, slot: number, maxAge: number | undefined): void {
    this.bound.policy?.touch(slot);
    this.watcher?.hit(id, slot, maxAge);
  }

  private miss(id: unknown, maxAge: number | undefined): undefined {
    this.watcher?.missed(id, maxAge);
  }

  private readInFull(
    id: unknown,
    found: number,
    maxAge?: number,
    loader?: Loader<K, V>,
  ): V | undefined {
    const { engine, entries } = this;
    const { ages, deadlines } = engine.storage;
    const mayRefresh = ages.refreshAfter !== Infinity;
    const asksExpiry = engine.chooser?.watchesReads && deadlines?.ttlOf(found) === undefined;
    const mayExpire = deadlines !== undefined && deadlines.expiresAt[found] !== Infinity;
    const now = mayExpire || mayRefresh || asksExpiry || maxAge !== undefined ? engine.now() : 0;
    if (!engine.isLive(found, now)) return this.missDead(id, found, now);
    if (maxAge !== undefined && now - ages.writtenAt[found] >= maxAge) return this.miss(id, maxAge);

    const value = entries.valueAt(found) as V;
    const slot = asksExpiry ? this.askExpiry(found, value, now) : found;
    if (slot === NONE) return value;
    this.hit(id, slot, maxAge);
    if (mayExpire) deadlines.accessed(slot, now);
    if (mayRefresh && now >= ages.refreshableAt(slot)) {
      engine.loads?.refreshInBackground(entries.keyAt(slot), entries.idAt(slot), loader);
    }
    return value;
  }

  /** A read removes the dead entry it finds, unless that may yet stand in for a failed load. */
  private missDead(id: unknown, slot: number, now: number): undefined {
    const { engine } = this;
    this.miss(id, undefined);
    if (this.entries.isCollected(slot) || engine.storage.deadlines?.isSpent(slot, now)) {
      engine.discardDead(slot);
      engine.deliver();
    }
  }

  /** Returns the entry's slot afterwards, or `NONE` if the callback removed or replaced it. */
  private askExpiry(found: number, value: V, now: number): number {
    const { engine, entries } = this;
    const chooser = engine.chooser as DeadlineChooser<K, V>;
    const id = entries.idAt(found);
    const old = engine.requireDeadlines(now).writeDeadline(found);
    const deadline = chooser.forUse('afterRead', entries.keyAt(found), value, now, old);
    const slot = engine.locate(id, now);
    if (slot === NONE || !Object.is(entries.valueAt(slot), value)) return NONE;
    const deadlines = engine.requireDeadlines(now);
    deadlines.accessed(slot, now);
    deadlines.override(slot, deadline, 'callback');
    engine.sweeper?.arm(now);
    return slot;
  }
}
