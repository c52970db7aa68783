// Belady's algorithm: the most hits any cache of a given number of entries could get. It knows the
// future, and gives up whichever key is next wanted latest, the incoming one included. Keeping that
// key in place of another could only hold a slot longer for the same one hit. The argument needs
// every entry to be the same size; `space-time-bound.ts` is for traces where they are not.
//
// Belady, "A Study of Replacement Algorithms for a Virtual-Storage Computer", IBM Systems Journal,
// 1966.
import { InputError } from '../errors.js';
import type { Replayable } from '../recording.js';
import { formatCount } from '../text.js';
import type { Policy } from './policy.js';

const NEVER = 2 ** 32 - 1;
const NOT_CACHED = -1;

/** For each request, the index of the next one for the same key. This is what grows with a trace. */
export function findNextUses(trace: Replayable): Uint32Array {
  const { requests, distinctKeys } = trace.summary;
  if (requests >= NEVER) {
    throw new InputError(
      `optimal handles fewer than ${formatCount(NEVER)} requests; leave it out of --policies`,
    );
  }
  const nextUses = new Uint32Array(requests).fill(NEVER);
  const lastUses = new Uint32Array(distinctKeys).fill(NEVER);
  let now = 0;
  for (const { keys } of trace.blocks()) {
    for (const key of keys) {
      if (lastUses[key] !== NEVER) nextUses[lastUses[key]] = now;
      lastUses[key] = now++;
    }
  }
  return nextUses;
}

/** The cached keys form a binary heap, with the one wanted latest at the root. */
export class Belady implements Policy {
  readonly #nextUses: Uint32Array;
  readonly #heapKeys: Uint32Array;
  readonly #heapUses: Uint32Array;
  readonly #positions: Int32Array;
  #size = 0;
  #now = 0;

  constructor(capacity: number, distinctKeys: number, nextUses: Uint32Array) {
    this.#nextUses = nextUses;
    this.#heapKeys = new Uint32Array(Math.min(capacity, distinctKeys));
    this.#heapUses = new Uint32Array(this.#heapKeys.length);
    this.#positions = new Int32Array(distinctKeys).fill(NOT_CACHED);
  }

  request(key: number): boolean {
    const nextUse = this.#nextUses[this.#now++];
    const position = this.#positions[key];
    if (position !== NOT_CACHED) {
      this.#siftUp(position, key, nextUse);
      return true;
    }
    if (this.#size < this.#heapKeys.length) {
      this.#siftUp(this.#size++, key, nextUse);
    } else if (nextUse < this.#heapUses[0]) {
      this.#positions[this.#heapKeys[0]] = NOT_CACHED;
      this.#replaceRoot(key, nextUse);
    }
    return false;
  }

  #siftUp(start: number, key: number, nextUse: number): void {
    let position = start;
    while (position > 0) {
      const parent = (position - 1) >>> 1;
      if (this.#heapUses[parent] >= nextUse) break;
      this.#place(position, this.#heapKeys[parent], this.#heapUses[parent]);
      position = parent;
    }
    this.#place(position, key, nextUse);
  }

  #replaceRoot(key: number, nextUse: number): void {
    const uses = this.#heapUses;
    let position = 0;
    for (let child = 1; child < this.#size; child = 2 * position + 1) {
      if (child + 1 < this.#size && uses[child + 1] > uses[child]) child++;
      if (uses[child] <= nextUse) break;
      this.#place(position, this.#heapKeys[child], uses[child]);
      position = child;
    }
    this.#place(position, key, nextUse);
  }

  #place(position: number, key: number, nextUse: number): void {
    this.#heapKeys[position] = key;
    this.#heapUses[position] = nextUse;
    this.#positions[key] = position;
  }
}
