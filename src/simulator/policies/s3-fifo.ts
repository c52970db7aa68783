// S3-FIFO. Most keys are asked for once, so new ones wait in a small queue and leave early unless
// they are hit there. Those that are move to the main queue, where each hit buys another pass. A
// ghost queue remembers the keys that left early, and lets one that returns straight into main.
//
// Yang, Zhang, Qiu, Yue and Rashmi, "FIFO Queues are All You Need for Cache Eviction", SOSP 2023.
import { KeyQueue, NONE } from './key-queue.js';
import type { Policy } from './policy.js';

const SMALL_SHARE = 0.1;
const HITS_TO_ENTER_MAIN = 2;
/** The count has two bits. */
const MOST_HITS_COUNTED = 3;

export class S3Fifo implements Policy {
  readonly #capacity: number;
  readonly #mainCapacity: number;
  readonly #small: KeyQueue;
  readonly #main: KeyQueue;
  readonly #ghost: KeyQueue;
  readonly #hits: Uint8Array;

  constructor(capacity: number, distinctKeys: number) {
    this.#capacity = capacity;
    this.#mainCapacity = capacity - Math.ceil(capacity * SMALL_SHARE);
    this.#small = new KeyQueue(distinctKeys);
    this.#main = new KeyQueue(distinctKeys);
    this.#ghost = new KeyQueue(distinctKeys);
    this.#hits = new Uint8Array(distinctKeys);
  }

  request(key: number, weight: number): boolean {
    if (this.#small.has(key) || this.#main.has(key)) {
      if (this.#hits[key] < MOST_HITS_COUNTED) this.#hits[key]++;
      return true;
    }
    if (weight > this.#capacity) return false;

    const isReturning = this.#ghost.has(key);
    if (isReturning) this.#ghost.remove(key);
    while (this.#small.weight + this.#main.weight + weight > this.#capacity) {
      if (this.#main.weight > this.#mainCapacity || this.#small.oldest === NONE) this.#ageMain();
      else this.#ageSmall();
    }
    this.#hits[key] = 0;
    (isReturning ? this.#main : this.#small).push(key, weight);
    return false;
  }

  #ageSmall(): void {
    const key = this.#small.oldest;
    const weight = this.#small.remove(key);
    if (this.#hits[key] >= HITS_TO_ENTER_MAIN) {
      this.#hits[key] = 0;
      this.#main.push(key, weight);
      return;
    }
    this.#ghost.push(key, weight);
    while (this.#ghost.weight > this.#mainCapacity) this.#ghost.remove(this.#ghost.oldest);
  }

  #ageMain(): void {
    const key = this.#main.oldest;
    const weight = this.#main.remove(key);
    if (this.#hits[key] === 0) return;
    this.#hits[key]--;
    this.#main.push(key, weight);
  }
}
