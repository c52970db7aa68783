/** The end of a queue, where there is no key. */
export const NONE = -1;

/** Numbered keys in order of arrival, with their weights. Any of them can leave, in O(1). */
export class KeyQueue {
  oldest = NONE;
  /** The total of the keys' weights. */
  weight = 0;
  #newest = NONE;
  readonly #older: Int32Array;
  readonly #newer: Int32Array;
  /** 0 for a key that is not in the queue. */
  readonly #weights: Float64Array;

  constructor(distinctKeys: number) {
    this.#older = new Int32Array(distinctKeys);
    this.#newer = new Int32Array(distinctKeys);
    this.#weights = new Float64Array(distinctKeys);
  }

  has(key: number): boolean {
    return this.#weights[key] > 0;
  }

  newerThan(key: number): number {
    return this.#newer[key];
  }

  push(key: number, weight: number): void {
    this.#link(this.#newest, key);
    this.#link(key, NONE);
    this.#weights[key] = weight;
    this.weight += weight;
  }

  /** Returns the weight that the key had. */
  remove(key: number): number {
    const weight = this.#weights[key];
    this.#link(this.#older[key], this.#newer[key]);
    this.#weights[key] = 0;
    this.weight -= weight;
    return weight;
  }

  #link(older: number, newer: number): void {
    if (older === NONE) this.oldest = newer;
    else this.#newer[older] = newer;
    if (newer === NONE) this.#newest = older;
    else this.#older[newer] = older;
  }
}
