import { type Random, scramble } from '../support/random.js';
import { HashTable } from './hash-table.js';
import { KeyHasher } from './key-hasher.js';
import { NONE, type Relocation } from './relocation.js';
import { TextSampler } from './text-sampler.js';

const UNHASHED = 0;
/** Marks the hashes in `texts`, so that evicting a string need not fetch it from memory. */
const IN_TEXTS = 1;

type Others = Pick<Map<unknown, number>, 'get' | 'delete'> & {
  set(id: unknown, slot: number): unknown;
};

const isInt32 = (id: unknown): id is number => typeof id === 'number' && (id | 0) === id;

/**
 * Finds a key's slot, comparing keys as a `Map` does. Integers and strings have hash tables of their
 * own, which are cheap to change; other keys go to a `Map`. Every hash is seeded, so outsiders cannot
 * choose integers that collide, and strings that do are moved to the `Map`.
 *
 * Methods take `ids`, the identity in each slot.
 */
export class KeyIndex {
  /** By slot. Keys in `others` are `UNHASHED` until `hashAt` is asked. */
  hashes = new Int32Array(0);
  /** The hash that the last `find` used, or `UNHASHED` if it needed none. */
  lastHash = UNHASHED;
  private integers = new HashTable();
  private texts = new HashTable();
  private others: Others | undefined = undefined;
  private hasher: KeyHasher | undefined = undefined;
  /** The last string not found, and its hash: a miss is usually followed by a write of that key. */
  private missed: string | undefined = undefined;
  private missedHash = 0;
  private readonly sampler: TextSampler;
  private readonly seed: number;
  private readonly random: Random;
  private readonly weak: boolean;

  constructor(random: Random, weak: boolean) {
    this.random = random;
    this.seed = random.bits();
    this.sampler = new TextSampler(random.bits());
    this.weak = weak;
  }

  find(id: unknown, ids: readonly unknown[]): number {
    if (isInt32(id)) {
      // Scrambling is a bijection, so equal hashes mean equal integers.
      this.lastHash = scramble(id ^ this.seed);
      return this.integers.find(this.lastHash);
    }
    if (typeof id !== 'string' || this.sampler.hasGivenUp === true) return this.findOther(id);
    const hash = this.sampler.hash(id) | IN_TEXTS;
    this.lastHash = hash;
    const slot = this.texts.findText(hash, id, ids);
    if (slot === NONE) {
      this.missed = id;
      this.missedHash = hash;
    }
    return slot;
  }

  /** Whether the key is known to be absent without a lookup. */
  wasMissed(id: unknown): boolean {
    return this.missed !== undefined && this.missed === id;
  }

  /** Indexes the identity in `slot`, which is `id` or a weak reference to it. */
  add(id: unknown, slot: number, ids: readonly unknown[]): void {
    if (isInt32(id)) {
      const hash = scramble(id ^ this.seed);
      this.hashes[slot] = hash;
      this.integers.add(hash, slot);
    } else if (typeof id !== 'string' || this.sampler.hasGivenUp === true) {
      this.addOther(id, slot);
    } else {
      const hash = this.wasMissed(id) ? this.missedHash : this.sampler.hash(id) | IN_TEXTS;
      this.missed = undefined;
      this.hashes[slot] = hash;
      const twins = this.texts.add(hash, slot);
      if (twins === 0) this.sampler.noteDistinct();
      else this.noteCollision(id, hash, twins, ids);
    }
  }

  delete(id: unknown, slot: number): void {
    const hash = this.hashes[slot];
    if (isInt32(id)) this.integers.delete(hash, slot);
    else if (hash & IN_TEXTS) this.texts.delete(hash, slot);
    else this.others?.delete(id);
  }

  hashAt(slot: number, ids: readonly unknown[]): number {
    const hash = this.hashes[slot];
    return hash === UNHASHED ? this.hashLate(slot, ids[slot]) : hash;
  }

  /** What `hashAt` gives, or would give, for this key. */
  hashOf(id: unknown): number {
    if (isInt32(id)) return scramble(id ^ this.seed);
    if (typeof id !== 'string' || this.sampler.hasGivenUp === true) return this.hashOther(id);
    return this.sampler.hash(id) | IN_TEXTS;
  }

  /** After a compaction the index is empty, and every key has to be added again. */
  relocate(relocation: Relocation): void {
    this.hashes = relocation.column(this.hashes);
    if (!relocation.sources) return;
    this.integers = new HashTable();
    this.texts = new HashTable();
    this.others = undefined;
    this.missed = undefined;
  }

  private findOther(id: unknown): number {
    this.lastHash = UNHASHED;
    return this.others?.get(id) ?? NONE;
  }

  private addOther(id: unknown, slot: number): void {
    this.others ??= this.weak ? new WeakMap<object, number>() : new Map<unknown, number>();
    this.others.set(id, slot);
    this.hashes[slot] = UNHASHED;
  }

  private noteCollision(text: string, hash: number, twins: number, ids: readonly unknown[]): void {
    const { sampler, texts } = this;
    const twin = ids[texts.find(hash)] as string;
    if (!sampler.noteCollision(text, twin, twins)) return;
    const slots = texts.drain();
    if (sampler.hasGivenUp) this.texts = new HashTable();
    for (const slot of slots) {
      if (sampler.hasGivenUp) {
        this.addOther(ids[slot], slot);
      } else {
        this.hashes[slot] = sampler.hash(ids[slot] as string) | IN_TEXTS;
        texts.add(this.hashes[slot], slot);
      }
    }
  }

  private hashLate(slot: number, stored: unknown): number {
    const id = this.weak ? (stored as WeakRef<object>).deref() : stored;
    // One integer's hash really is 0, and its table depends on that.
    if (isInt32(id)) return UNHASHED;
    this.hashes[slot] = this.hashOther(id);
    return this.hashes[slot];
  }

  private hashOther(id: unknown): number {
    this.hasher ??= new KeyHasher(this.random);
    return this.hasher.hash(id) & ~IN_TEXTS;
  }
}
