import type { Engine } from '../../cache/engine.js';
import { Dispatcher, type Outcomes } from '../../loading/dispatcher.js';
import type { Load } from '../../loading/load.js';
import type { StoreRecord } from '../../stores/store.js';

/** Resolves when a load may run, or with the record that another node has loaded meanwhile. */
export type Stake<K, V> = (load: Load<K, V>) => Promise<StoreRecord | undefined>;

/** Holds each load back until it has its lease. Waiting takes none of `maxConcurrentLoads`. */
export class LeasingDispatcher<K, V> extends Dispatcher<K, V> {
  readonly #waiting = new Set<Load<K, V>>();
  readonly #outcomes: Outcomes<K, V>;
  readonly #stake: Stake<K, V>;

  constructor(engine: Engine<K, V>, outcomes: Outcomes<K, V>, stake: Stake<K, V>) {
    super(engine, outcomes);
    this.#outcomes = outcomes;
    this.#stake = stake;
  }

  override submit(load: Load<K, V>): void {
    this.#waiting.add(load);
    this.#stake(load).then(
      (record) => {
        this.#waiting.delete(load);
        if (record) this.#outcomes.succeed(load, record.value as V);
        else if (!load.isOver) super.submit(load);
      },
      (error) => {
        this.#waiting.delete(load);
        this.#outcomes.fail(load, error);
      },
    );
  }

  /** Those whose leases come together still make one batch. The rest are another node's to load. */
  override submitAll(loads: readonly Load<K, V>[]): void {
    for (const load of loads) this.submit(load);
  }

  override close(error: Error): void {
    for (const load of this.#waiting) this.#outcomes.fail(load, error);
    super.close(error);
  }
}
