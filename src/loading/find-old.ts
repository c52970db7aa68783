import type { Engine } from '../cache/engine.js';
import { NONE } from '../entries/relocation.js';

/** The slot of an entry that is live, or expired but within its grace. Otherwise `NONE`. */
export function findOld<K, V>({ entries, storage, clock }: Engine<K, V>, id: unknown): number {
  const slot = entries.find(id);
  if (slot === NONE || entries.isCollected(slot)) return NONE;
  return storage.deadlines?.isSpent(slot, clock.now()) ? NONE : slot;
}
