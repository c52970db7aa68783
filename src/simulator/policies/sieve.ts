// SIEVE. A hit only marks its entry. To evict, a hand walks from old entries to new, clearing marks,
// and takes the first unmarked one. Survivors stay where they are, so popular entries collect behind
// the hand while it works among the newcomers, most of which are never asked for again.
//
// Zhang, Yang, Yue, Vigfusson and Rashmi, "SIEVE is Simpler than LRU: an Efficient Turn-Key
// Eviction Algorithm for Web Caches", NSDI 2024.
import { KeyQueue, NONE } from './key-queue.js';
import type { Policy } from './policy.js';

export class Sieve implements Policy {
  readonly #capacity: number;
  readonly #queue: KeyQueue;
  readonly #visited: Uint8Array;
  #hand = NONE;

  constructor(capacity: number, distinctKeys: number) {
    this.#capacity = capacity;
    this.#queue = new KeyQueue(distinctKeys);
    this.#visited = new Uint8Array(distinctKeys);
  }

  request(key: number, weight: number): boolean {
    if (this.#queue.has(key)) {
      this.#visited[key] = 1;
      return true;
    }
    if (weight <= this.#capacity) {
      while (this.#queue.weight + weight > this.#capacity) this.#evict();
      this.#queue.push(key, weight);
    }
    return false;
  }

  #evict(): void {
    let key = this.#advance();
    for (; this.#visited[key]; key = this.#advance()) this.#visited[key] = 0;
    this.#queue.remove(key);
  }

  /** Returns the key under the hand and moves the hand past it. */
  #advance(): number {
    const key = this.#hand === NONE ? this.#queue.oldest : this.#hand;
    this.#hand = this.#queue.newerThan(key);
    return key;
  }
}
