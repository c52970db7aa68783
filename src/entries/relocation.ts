/** Stands where a slot number is expected and there is none. */
export const NONE = -1;

type Column = Uint8Array | Int32Array | Float32Array | Float64Array;

/**
 * A change in the number of slots. Whatever keeps data by slot passes its columns through here.
 * Growing leaves entries where they are; compacting moves them to the front, in order.
 */
export class Relocation {
  readonly capacity: number;
  /** The old slot of each new one. Absent when nothing moves. */
  readonly sources: Int32Array | undefined;
  /** For each old slot, how many entries lie before it. */
  private readonly ranks: Int32Array | undefined;

  constructor(capacity: number, sources?: Int32Array, ranks?: Int32Array) {
    this.capacity = capacity;
    this.sources = sources;
    this.ranks = ranks;
  }

  /** Where an entry is now. For an empty slot, where the next entry after it is. */
  target(slot: number): number {
    return this.ranks ? this.ranks[Math.min(slot, this.ranks.length - 1)] : slot;
  }

  column<T extends Column>(old: T): T {
    const column = new (old.constructor as new (length: number) => T)(this.capacity);
    if (this.sources) this.gather(old, column, this.sources);
    else column.set(old);
    return column;
  }

  array<T>(old: readonly (T | undefined)[]): (T | undefined)[] {
    const array = emptyArray<T>(this.capacity);
    if (this.sources) this.gather(old, array, this.sources);
    else for (let slot = 0; slot < old.length; slot++) array[slot] = old[slot];
    return array;
  }

  private gather<T>(from: ArrayLike<T>, to: { [slot: number]: T }, sources: Int32Array): void {
    for (let slot = 0; slot < sources.length; slot++) to[slot] = from[sources[slot]];
  }
}

/** Filled with `undefined`, so that V8 gives the arrays of every cache one element kind. */
export function emptyArray<T>(length: number): (T | undefined)[] {
  return new Array<T | undefined>(length).fill(undefined);
}
