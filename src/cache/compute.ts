import { isSame } from '../support/checks.js';
import { describe } from '../support/wording.js';
import type { Engine } from './engine.js';
import type { Computation } from './state.js';

/** What `next` makes of the key's value. Throws if storing that would undo a change by `next`. */
export function computeNext<K, V, Result>(
  engine: Engine<K, V>,
  key: K,
  id: unknown,
  next: (old: V | undefined, key: K) => Result,
): Result {
  const old = engine.peek(id);
  const computation: Computation = { id, outer: engine.computation, isDeleted: false };
  let value: Result;
  engine.computation = computation;
  try {
    value = next(old, key);
  } finally {
    engine.computation = computation.outer;
  }
  const present = engine.peek(id);
  const isEvicted = present === undefined && !computation.isDeleted;
  if (isEvicted || isSame(present, old) || isSame(present, value)) return value;
  throw new TypeError(
    `The function given to compute changed ${describe(key)} itself, so its result was not ` +
      'stored. Return the new value instead.',
  );
}
