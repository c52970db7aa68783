// biome-ignore-all lint/suspicious/noExplicitAny: private fields have no public types

// The only file of the core's tests that knows how a cache is laid out inside.
import assert from 'node:assert/strict';
import { Engine } from '../../src/cache/engine.js';
import { CacheFacade } from '../../src/cache/facade.js';
import { readSettings } from '../../src/cache/settings.js';
import type { Cache, CacheOptions } from '../../src/index.js';

export { HashTable } from '../../src/entries/hash-table.js';
export { NONE } from '../../src/entries/relocation.js';
export { TimerWheel } from '../../src/expiry/timer-wheel.js';
export { toMilliseconds } from '../../src/time/duration.js';
export { WriteStamps } from '../../src/time/write-stamps.js';

export interface Inspected<K, V> {
  readonly cache: Cache<K, V>;
  /** Throws unless every structure agrees with the others. */
  checkIntegrity(): void;
  /** Throws if a load is pending, batched, queued or running. */
  checkIdle(): void;
  /** Whether the key takes up room, even if it has expired. */
  holds(key: K): boolean;
  /** The slots allocated. */
  capacity(): number;
  /** The loader calls that wait for their turn, wanted or not. */
  queueLength(): number;
  /** The hash by which the cache knows a key, found by storing and removing it. */
  hashOf(key: K): number;
}

export function inspect<K, V>(options: CacheOptions<K, V>): Inspected<K, V> {
  const engine: any = new Engine(readSettings(options));
  const cache = new CacheFacade<K, V>(engine);
  return {
    cache,
    checkIntegrity() {
      const slots = checkTable(engine.entries);
      checkBound(engine, slots);
      checkDeadlines(engine, slots);
      checkTags(engine.storage.tags, slots);
      if (engine.advisor) checkMiniature(engine.advisor.miniature);
      assert.equal(engine.removals?.pending, undefined, 'every removal is delivered');
    },
    checkIdle() {
      if (!engine.loads) return;
      const { pending, dispatcher } = engine.loads;
      assert.equal(pending.size, 0, 'no load is pending');
      assert.equal(dispatcher.running.size, 0, 'no loader is running');
      assert.equal(dispatcher.queue.length + dispatcher.batch.length, 0, 'no load is waiting');
    },
    holds: (key) => engine.entries.find(engine.identify(key)) >= 0,
    capacity: () => engine.entries.capacity,
    queueLength: () => engine.loads.dispatcher.queue.length,
    hashOf(key) {
      cache.set(key, true as V);
      const hash = engine.entries.hashAt(engine.entries.find(key));
      cache.delete(key);
      return hash;
    },
  };
}

const sum = (numbers: number[]) => numbers.reduce((total, number) => total + number, 0);
const sorted = (slots: number[]) => Int32Array.from(slots).sort();

function checkTable(entries: any): number[] {
  const slots: number[] = [...entries.slots()];
  assert.equal(slots.length, entries.size, 'size counts the occupied slots');
  assert.ok(entries.frontier <= entries.capacity, 'the slots in use are allocated');
  for (const slot of slots) {
    if (entries.isCollected(slot)) continue;
    assert.equal(entries.find(entries.idAt(slot)), slot, 'the index finds each entry');
  }
  const { integers, texts, wide, others } = entries.index;
  const objects = slots.filter((slot) => entries.index.isTabledObject(entries.idAt(slot)));
  if (!entries.weak?.ofKeys) {
    assert.equal(
      integers.size + texts.size + wide.size + objects.length + (others?.size ?? 0),
      entries.size,
      'the index holds nothing else',
    );
  }
  let free = 0;
  for (let slot = entries.firstFree; slot >= 0; slot = entries.ids[slot]) {
    assert.equal(entries.valueColumn[slot], undefined, 'a free slot holds no value');
    assert.equal(entries.keys?.[slot], undefined, 'a free slot holds no key');
    assert.ok(++free <= entries.frontier, 'the free list ends');
  }
  assert.equal(free + entries.size, entries.frontier, 'each slot is occupied or free');
  const weight = sum(slots.map((slot) => entries.weightAt(slot)));
  assert.equal(entries.totalWeight, weight, 'the total weight is the sum of the weights');
  return slots;
}

function walk(lists: any, list: number, most: number): number[] {
  const slots = [];
  for (let slot = ~list; ; ) {
    const next = lists.after(slot);
    assert.equal(lists.before(next), slot, 'links agree in both directions');
    if (next === ~list) return slots;
    assert.ok(next >= 0 && slots.push(next) <= most, 'a list returns to its own head');
    slot = next;
  }
}

function checkBound({ bound, entries, settings }: any, slots: number[]): void {
  assert.ok(entries.totalWeight <= bound.maximum, 'the bound holds');
  const { policy } = bound;
  if (!policy) {
    assert.ok(bound.maximum === Infinity || slots.length === 0, 'a bound in use has a policy');
    return;
  }
  const name = settings.evictionPolicy ?? 'adaptive';
  const listCount = policy.lists.origin / 2 - 1;
  const lists = Array.from({ length: listCount }, (_, at) => walk(policy.lists, at, slots.length));
  const [first] = lists;
  const unpinned = slots.filter((slot) => entries.weightAt(slot) > 0);
  assert.deepEqual(sorted(lists.flat()), sorted(unpinned), 'the policy lists each entry');
  if (name === 'adaptive') {
    const weight = sum(first.map((slot) => entries.weightAt(slot)));
    assert.equal(policy.windowWeight, weight, 'the window weighs what it holds');
    assert.equal(policy.windowCount, first.length, 'the window counts what it holds');
    const { reach, tuner, weightThisTick } = policy.score;
    const sums = [reach, weightThisTick, tuner.gains, tuner.deficit, ...tuner.reuses];
    assert.ok(sums.every(Number.isFinite), 'the score is made of numbers');
  }
  if (name !== 'lfu') return;
  for (const [at, slot] of first.entries()) {
    const run = policy.runs[slot];
    const next = policy.runs[first[at + 1]];
    if (next === run) continue;
    assert.equal(run.last, slot, 'a run knows its end');
    assert.ok(!next || next.uses > run.uses, 'runs are in order of use');
  }
}

const LEVELS = 6;
const BUCKETS = 32;
const LAPSED = 4;

function checkDeadlines({ storage, rules, clock }: any, slots: number[]): void {
  const { deadlines } = storage;
  if (!deadlines) return;
  const { wheel, flags, expiresAt } = deadlines;
  const wakeTimes = new Map<number, number>();
  for (let list = 0; list <= LEVELS * BUCKETS; list++) {
    if (wheel.lists.first(list) < 0) continue;
    const width = BUCKETS ** Math.floor(list / BUCKETS);
    const nextTurn = Math.floor(wheel.time / width) + 1;
    const turn = nextTurn + ((list - nextTurn) & (BUCKETS - 1));
    const wakeTime = list === LEVELS * BUCKETS ? wheel.time : turn * width;
    assert.ok(wheel.nextDue <= wakeTime, 'the wheel knows when it next has work');
    for (const slot of walk(wheel.lists, list, slots.length)) wakeTimes.set(slot, wakeTime);
  }
  const now = clock.now();
  let lapsed = 0;
  for (const slot of slots) {
    let due = expiresAt[slot];
    if (flags[slot] & LAPSED) {
      assert.ok(due <= now, 'only an expired entry has lapsed');
      lapsed++;
      due += rules.grace;
    }
    const latest = Math.max(Math.ceil(due), wheel.time + 1);
    assert.ok((wakeTimes.get(slot) ?? Infinity) <= latest, 'the wheel reaches each entry in time');
    wakeTimes.delete(slot);
  }
  assert.equal(wakeTimes.size, 0, 'the wheel holds no free slot');
  assert.equal(deadlines.lapsedCount, lapsed, 'the lapsed entries are counted');
}

function checkTags(tags: any, slots: number[]): void {
  if (!tags) return;
  const expected = new Map<string, Set<number>>();
  for (const slot of slots) {
    for (const tag of tags.tagsOf(slot) ?? []) {
      expected.set(tag, (expected.get(tag) ?? new Set<number>()).add(slot));
    }
  }
  assert.deepEqual(tags.slotsByTag, expected, 'the tag index mirrors the entries');
}

function checkMiniature({ table, shadows }: any): void {
  const slots = checkTable(table);
  for (const slot of slots) {
    const holders = shadows.filter((shadow: any) => shadow.holds(slot)).length;
    assert.ok(holders > 0 && holders === table.valueAt(slot).holders, 'holders are counted');
  }
  for (const shadow of shadows) {
    const held = slots.filter((slot) => shadow.holds(slot));
    const weight = held.reduce((sum, slot) => sum + table.weightAt(slot), 0);
    assert.deepEqual([shadow.size, shadow.totalWeight], [held.length, weight]);
    assert.deepEqual(new Set(shadow.policy.coldestFirst()), new Set(held));
    assert.ok(weight <= shadow.maximum, 'a shadow keeps to its bound');
  }
}
