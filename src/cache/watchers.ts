import type { Engine } from './engine.js';

/** Hears of every lookup and write while it is under way, so must neither throw nor use the cache. */
export interface Watcher {
  hit(id: unknown, slot: number, maxAge: number | undefined): void;
  /** Straight after the search that failed. */
  missed(id: unknown, maxAge: number | undefined): void;
  written(slot: number, now: number): void;
}

/** A watcher of the keys that are looked up, and of nothing else. */
export type LookupTap = (id: unknown) => void;

/**
 * The private method by which the trace recorder taps a cache. The symbol is registered, so that a
 * recorder from `import` finds it on a cache from `require`.
 */
export const tapLookups: unique symbol = /* @__PURE__ */ Symbol.for('cortado.tapLookups');

/** Returns the function that removes the tap. */
export function setTap<K, V>(engine: Engine<K, V>, tap: LookupTap): () => void {
  if (engine.tap) throw new TypeError('This cache is being recorded already. Stop that first.');
  const set = (to: LookupTap | undefined): void => {
    engine.tap = to;
    engine.choosePaths();
  };
  set(tap);
  return () => set(undefined);
}

export function joinWatchers(
  counters: Watcher | undefined,
  advisor: Watcher | undefined,
  tap: LookupTap | undefined,
): Watcher | undefined {
  return join(join(counters, advisor), tap && { hit: tap, missed: tap, written() {} });
}

const join = (first: Watcher | undefined, second: Watcher | undefined): Watcher | undefined =>
  first && second ? new Pair(first, second) : (first ?? second);

class Pair implements Watcher {
  private readonly first: Watcher;
  private readonly second: Watcher;

  constructor(first: Watcher, second: Watcher) {
    this.first = first;
    this.second = second;
  }

  hit(id: unknown, slot: number, maxAge: number | undefined): void {
    this.first.hit(id, slot, maxAge);
    this.second.hit(id, slot, maxAge);
  }

  missed(id: unknown, maxAge: number | undefined): void {
    this.first.missed(id, maxAge);
    this.second.missed(id, maxAge);
  }

  written(slot: number, now: number): void {
    this.first.written(slot, now);
    this.second.written(slot, now);
  }
}
