import type { Engine } from '../cache/engine.js';
import type { Dispatcher, Outcomes } from './dispatcher.js';
import type { Load } from './load.js';

/** Stores loaded values in place of the engine's writer. */
export interface Keeper<K, V> {
  /** Stores or revokes a load that may still store. Returns what follows from that, if anything. */
  keep(load: Load<K, V>, value: V | undefined): Promise<unknown> | undefined;
  /** Whether the present caller is to wait for what follows, and get its failure. */
  callerWaits(): boolean;
  /** What is to run the loaders, if they need more than the usual to go ahead. */
  createDispatcher?(engine: Engine<K, V>, outcomes: Outcomes<K, V>): Dispatcher<K, V>;
  /** The value that may stand in for a failed load, if the engine is not where that is kept. */
  findStale?(id: unknown): Promise<V | undefined>;
}
