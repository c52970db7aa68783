import { isReference } from '../support/checks.js';
import { type Random, scramble } from '../support/random.js';
import { HashTable } from './hash-table.js';
import { KeyHasher } from './key-hasher.js';
import { hashOfMark, ObjectTable } from './object-table.js';
import { NONE, type Relocation } from './relocation.js';
import { type Lookalikes, PAIRS_STUDIED, TextSampler } from './text-sampler.js';

export const UNHASHED = 0;
/** Set in the hashes of `texts` and `wide`, and clear in those of objects and of `others`. */
const IN_TABLE = 1;

const isInt32 = (id: unknown): id is number => typeof id === 'number' && (id | 0) === id;

/**
 * Finds a key's slot, comparing keys as a `Map` does. Most keys go to hash tables, which are cheap
 * to change, and the rest to a `Map`. Every hash is seeded, so outsiders cannot choose numbers that
 * collide, and strings that do are moved to the `Map`.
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
  /** Numbers that do not fit 32 bits, and big integers. */
  private wide = new HashTable();
  private objects: ObjectTable | undefined = undefined;
  private others: Map<unknown, number> | undefined = undefined;
  private hasher: KeyHasher | undefined = undefined;
  /** The last string not found, and its hash: a miss is usually followed by a write of that key. */
  private missed: string | undefined = undefined;
  private missedHash = 0;
  private readonly sampler: TextSampler;
  private readonly seed: number;
  private readonly random: Random;
  private readonly hasObjectTable: boolean;

  constructor(random: Random, hasObjectTable: boolean) {
    this.random = random;
    this.seed = random.bits();
    this.sampler = new TextSampler(random.bits());
    this.hasObjectTable = hasObjectTable;
  }

  find(id: unknown, ids: readonly unknown[]): number {
    if (typeof id === 'string') return this.findText(id, ids);
    if (isInt32(id)) return this.findInteger(id);
    return this.isTabledObject(id) ? this.findObject(id) : this.findWide(id, ids);
  }

  /** The same as `find`, and faster straight after a miss on a string. */
  findToWrite(id: unknown, ids: readonly unknown[]): number {
    return this.missed !== undefined && this.missed === id ? NONE : this.find(id, ids);
  }

  /**
   * Indexes the identity in `slot`, which is `id` or a weak reference to it. `found` is the
   * `lastHash` of looking for it, or `UNHASHED`, and saves working out some hashes again.
   */
  add(id: unknown, slot: number, ids: readonly unknown[], found: number): void {
    if (isInt32(id)) {
      const hash = scramble(id ^ this.seed);
      this.hashes[slot] = hash;
      this.integers.add(hash, slot);
    } else if (this.isTabledObject(id)) {
      this.hashes[slot] = this.objectTable().add(id, slot, found);
    } else if (typeof id !== 'string') {
      this.addWide(id, slot, found || this.hashWide(id));
    } else if (this.sampler.hasGivenUp === true) {
      this.addOther(id, slot);
    } else {
      const hash = this.missed === id ? this.missedHash : this.sampler.hash(id) | IN_TABLE;
      this.missed = undefined;
      this.hashes[slot] = hash;
      const twins = this.texts.add(hash, slot);
      if (twins === 0) this.sampler.noteDistinct();
      else if (this.sampler.noteCollision(twins)) this.learn(ids as readonly string[]);
    }
  }

  delete(id: unknown, slot: number): void {
    const hash = this.hashes[slot];
    if (isInt32(id)) this.integers.delete(hash, slot);
    else if (hash & IN_TABLE) (typeof id === 'string' ? this.texts : this.wide).delete(hash, slot);
    else if (this.isTabledObject(id)) this.objectTable().delete(id, hash);
    else this.others?.delete(id);
  }

  hashAt(slot: number, ids: readonly unknown[]): number {
    const hash = this.hashes[slot];
    return hash === UNHASHED ? this.hashLate(slot, ids[slot]) : hash;
  }

  /** What `hashAt` gives, or would give, for this key. */
  hashOf(id: unknown): number {
    if (isInt32(id)) return scramble(id ^ this.seed);
    if (this.isTabledObject(id)) {
      const mark = this.objectTable().markOf(id);
      return mark >= 0 ? this.hashes[mark] : this.objectTable().hashOfAbsent(id);
    }
    if (typeof id !== 'string') return this.hashWide(id) || this.hashOther(id);
    return this.sampler.hasGivenUp ? this.hashOther(id) : this.sampler.hash(id) | IN_TABLE;
  }

  /** As `hashOf`, straight after a `find` of the key, but a stranger is not given a hash. */
  hashOfMissed(id: unknown): number {
    return this.lastHash !== UNHASHED || this.isTabledObject(id) ? this.lastHash : this.hashOf(id);
  }

  /** After a compaction the index is empty, and every key has to be added again. */
  relocate(relocation: Relocation): void {
    this.hashes = relocation.column(this.hashes);
    if (!relocation.sources) return;
    this.integers = new HashTable();
    this.texts = new HashTable();
    this.wide = new HashTable();
    this.objects = undefined;
    this.others = undefined;
    this.missed = undefined;
  }

  private findInteger(integer: number): number {
    // Scrambling is a bijection, so equal hashes mean equal integers.
    const hash = scramble(integer ^ this.seed);
    this.lastHash = hash;
    return this.integers.find(hash);
  }

  private findText(text: string, ids: readonly unknown[]): number {
    if (this.sampler.hasGivenUp === true) return this.findOther(text);
    const hash = this.sampler.hash(text) | IN_TABLE;
    this.lastHash = hash;
    const slot = this.texts.findText(hash, text, ids);
    if (slot === NONE) {
      this.missed = text;
      this.missedHash = hash;
    }
    return slot;
  }

  private findObject(object: object): number {
    const mark = this.objects === undefined ? NONE : this.objects.markOf(object);
    this.lastHash = mark >= 0 ? UNHASHED : hashOfMark(mark);
    return mark >= 0 ? mark : NONE;
  }

  private findWide(id: unknown, ids: readonly unknown[]): number {
    const hash = this.hashWide(id);
    if (hash === UNHASHED) return this.findOther(id);
    this.lastHash = hash;
    return this.wide.findWide(hash, id, ids);
  }

  private findOther(id: unknown): number {
    this.lastHash = UNHASHED;
    return this.others?.get(id) ?? NONE;
  }

  private addWide(id: unknown, slot: number, hash: number): void {
    if (hash === UNHASHED) {
      this.addOther(id, slot);
    } else {
      this.hashes[slot] = hash;
      this.wide.add(hash, slot);
    }
  }

  private addOther(id: unknown, slot: number): void {
    this.others ??= new Map();
    this.others.set(id, slot);
    this.hashes[slot] = UNHASHED;
  }

  private learn(ids: readonly string[]): void {
    const { sampler, texts } = this;
    const pairs = texts.twins(PAIRS_STUDIED);
    sampler.learn(pairs.map(([slot, twin]): Lookalikes => [ids[slot], ids[twin]]));
    const slots = texts.drain();
    if (sampler.hasGivenUp) this.texts = new HashTable();
    for (const slot of slots) {
      if (sampler.hasGivenUp) {
        this.addOther(ids[slot], slot);
      } else {
        this.hashes[slot] = sampler.hash(ids[slot]) | IN_TABLE;
        texts.add(this.hashes[slot], slot);
      }
    }
  }

  private hashLate(slot: number, id: unknown): number {
    // One integer's hash really is 0, and its table depends on that.
    if (isInt32(id)) return UNHASHED;
    this.hashes[slot] = this.hashOther(id);
    return this.hashes[slot];
  }

  /** `UNHASHED` for a key that belongs in the `Map`, as `NaN` does: it is not equal to itself. */
  private hashWide(id: unknown): number {
    if (typeof id === 'number') return Number.isNaN(id) ? UNHASHED : this.keyHasher().ofNumber(id);
    return typeof id === 'bigint' ? this.keyHasher().ofBigInt(id) : UNHASHED;
  }

  private hashOther(id: unknown): number {
    return this.keyHasher().ofAny(id) & ~IN_TABLE;
  }

  private isTabledObject(id: unknown): id is object {
    return this.hasObjectTable === true && isReference(id);
  }

  private objectTable(): ObjectTable {
    this.objects ??= new ObjectTable(this.random);
    return this.objects;
  }

  private keyHasher(): KeyHasher {
    this.hasher ??= new KeyHasher(this.random);
    return this.hasher;
  }
}
