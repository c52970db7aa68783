import type { Random } from '../support/random.js';
import { KeyIndex, UNHASHED } from './key-index.js';
import { NONE, Relocation } from './relocation.js';
import { type SlotReference, WeakReferences } from './weak-references.js';

/**
 * The most entries that one cache holds. V8's `Map` has room for 2²⁴ and, as keys come and go,
 * needs up to half of that for deleted ones.
 */
export const MAXIMUM_ENTRIES = 8_000_000;

/** A larger cache keeps objects in a `Map`: V8's `WeakMap` slows to a crawl at two million keys. */
const MOST_TABLED_OBJECTS = 250_000;

export interface TableOptions {
  readonly random: Random;
  readonly weighted: boolean;
  /** Keys differ from their identities, and so need a column of their own. */
  readonly compositeKeys?: boolean;
  /** The most entries that it is expected to hold, if that is known. */
  readonly expectedSize?: number | undefined;
  readonly weakKeys?: boolean | undefined;
  readonly weakValues?: boolean | undefined;
  readonly onCollected?: (slot: number) => void;
}

/** One numbering of the slots. Only iterators hold on to past ones, to find their place again. */
interface Numbering {
  next?: { readonly relocation: Relocation; readonly numbering: Numbering };
}

/** As in a `Map`, the key -0 is kept as 0. Asking for a number first spares a generic comparison. */
const withoutSign = (id: unknown): unknown => (typeof id === 'number' && id === 0 ? 0 : id);

/**
 * Gives each entry a slot, a small integer, and keeps its key, value and weight there. Every other
 * part of the cache keeps what it knows of an entry in columns indexed by the same slot.
 *
 * An entry is found by its identity (`id`): the key itself, or what `keyOf` made of it.
 */
export class EntryTable<K, V> {
  size = 0;
  capacity = 0;
  totalWeight = 0;
  readonly weak: WeakReferences | undefined;
  readonly index: KeyIndex;
  /** `undefined` in a free slot. With `weakValues` these are references: use `valueAt`. */
  valueColumn: unknown[] = [];
  /** In a free slot, the next free slot. */
  private ids: unknown[] = [];
  private keys: (K | undefined)[] | undefined;
  private weights: Float64Array | undefined;
  private firstFree = NONE;
  /** Slots from here on have never been used. */
  private frontier = 0;
  private numbering: Numbering = {};

  constructor(options: TableOptions) {
    const { expectedSize = Infinity, weakKeys = false, weakValues = false, onCollected } = options;
    this.index = new KeyIndex(options.random, weakKeys || expectedSize <= MOST_TABLED_OBJECTS);
    this.keys = options.compositeKeys ? [] : undefined;
    this.weights = options.weighted ? new Float64Array(0) : undefined;
    this.weak =
      weakKeys || weakValues
        ? new WeakReferences(weakKeys, weakValues, (reference) => {
            const { slot } = reference;
            if (this.ids[slot] === reference || this.valueColumn[slot] === reference)
              onCollected?.(slot);
          })
        : undefined;
  }

  get isWeighted(): boolean {
    return this.weights !== undefined;
  }

  find(id: unknown): number {
    return this.index.find(id, this.ids);
  }

  /** The same as `find`, and faster straight after a miss. */
  findToWrite(id: unknown): number {
    return this.index.findToWrite(id, this.ids);
  }

  /** 32 bits by which to recognise the key when it comes back. */
  hashAt(slot: number): number {
    return this.index.hashAt(slot, this.ids);
  }

  hashOfMissed(id: unknown): number {
    return this.index.hashOfMissed(id);
  }

  idAt(slot: number): unknown {
    return this.weak?.ofKeys ? (this.ids[slot] as SlotReference).deref() : this.ids[slot];
  }

  keyAt(slot: number): K {
    return (this.keys ? this.keys[slot] : this.idAt(slot)) as K;
  }

  /** `undefined` once a weak value has been collected. */
  valueAt(slot: number): V | undefined {
    const stored = this.valueColumn[slot];
    return (this.weak?.ofValues ? (stored as SlotReference).deref() : stored) as V | undefined;
  }

  weightAt(slot: number): number {
    return this.weights === undefined ? 1 : this.weights[slot];
  }

  isCollected(slot: number): boolean {
    if (this.weak === undefined) return false;
    return this.valueAt(slot) === undefined || (this.weak.ofKeys && this.idAt(slot) === undefined);
  }

  /** The identity must be absent, and there must be a free slot. */
  add(key: K, id: unknown, value: V, weight: number): number {
    let slot = this.firstFree;
    if (slot === NONE) slot = this.frontier++;
    else this.firstFree = this.ids[slot] as number;
    this.ids[slot] = this.weak?.ofKeys ? this.weak.hold(id, slot) : withoutSign(id);
    this.index.add(id, slot, this.ids, UNHASHED);
    this.valueColumn[slot] = this.weak?.ofValues ? this.weak.hold(value, slot) : value;
    if (this.keys !== undefined) this.keys[slot] = key;
    if (this.weights !== undefined) this.weights[slot] = weight;
    this.totalWeight += weight;
    this.size++;
    return slot;
  }

  /**
   * Hands a slot from one entry to the next, in a table with no weights, `keyOf` or weakness. The
   * new identity must be the last one looked for.
   */
  recycle(slot: number, id: unknown, value: V): void {
    const { index, ids } = this;
    index.delete(ids[slot], slot);
    ids[slot] = withoutSign(id);
    index.add(id, slot, ids, index.lastHash);
    this.valueColumn[slot] = value;
  }

  setValue(slot: number, value: V): void {
    if (this.weak?.ofValues) {
      this.weak.unhold(this.valueColumn[slot]);
      this.valueColumn[slot] = this.weak.hold(value, slot);
    } else {
      this.valueColumn[slot] = value;
    }
  }

  setWeight(slot: number, weight: number): void {
    this.totalWeight += weight - this.weightAt(slot);
    if (this.weights !== undefined) this.weights[slot] = weight;
  }

  remove(slot: number): void {
    this.index.delete(this.idAt(slot), slot);
    if (this.weak?.ofKeys) this.weak.unhold(this.ids[slot]);
    if (this.weak?.ofValues) this.weak.unhold(this.valueColumn[slot]);
    if (this.keys !== undefined) this.keys[slot] = undefined;
    this.totalWeight -= this.weightAt(slot);
    this.size--;
    this.valueColumn[slot] = undefined;
    this.ids[slot] = this.firstFree;
    this.firstFree = slot;
  }

  /** The occupied slots. An entry that stays throughout is visited once, whatever else changes. */
  *slots(): Generator<number, undefined> {
    let { numbering } = this;
    for (let slot = 0; ; slot++) {
      for (; numbering.next; numbering = numbering.next.numbering) {
        slot = numbering.next.relocation.target(slot);
      }
      if (slot >= this.frontier) return;
      if (this.valueColumn[slot] !== undefined) yield slot;
    }
  }

  /** The relocation that packs the entries into `capacity` slots. */
  planCompaction(capacity: number): Relocation {
    const sources = new Int32Array(this.size);
    const end = this.size === 0 ? 0 : this.frontier;
    const ranks = new Int32Array(end + 1);
    let rank = 0;
    for (let slot = 0; slot < end; slot++) {
      if (this.valueColumn[slot] !== undefined) sources[rank++] = slot;
      ranks[slot + 1] = rank;
    }
    return new Relocation(capacity, sources, ranks);
  }

  relocate(relocation: Relocation): void {
    this.capacity = relocation.capacity;
    this.ids = relocation.array(this.ids);
    this.valueColumn = relocation.array(this.valueColumn);
    this.keys &&= relocation.array(this.keys);
    this.weights &&= relocation.column(this.weights);
    this.index.relocate(relocation);
    if (relocation.sources) this.renumber(relocation);
  }

  /** Drops every entry and every slot, and returns the relocation that did it. */
  clear(): Relocation {
    if (this.weak) for (const slot of this.slots()) this.remove(slot);
    this.size = 0;
    this.totalWeight = 0;
    const relocation = this.planCompaction(0);
    this.relocate(relocation);
    return relocation;
  }

  private renumber(relocation: Relocation): void {
    this.firstFree = NONE;
    this.frontier = this.size;
    for (let slot = 0; slot < this.size; slot++) {
      const id = this.idAt(slot);
      if (id !== undefined || !this.weak?.ofKeys) this.index.add(id, slot, this.ids, UNHASHED);
      if (this.weak?.ofKeys) (this.ids[slot] as SlotReference).slot = slot;
      if (this.weak?.ofValues) (this.valueColumn[slot] as SlotReference).slot = slot;
    }
    const numbering = {};
    this.numbering.next = { relocation, numbering };
    this.numbering = numbering;
  }
}
