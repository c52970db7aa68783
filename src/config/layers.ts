import type { OptionName } from '../manager/definitions/checks.js';
import type { Origin } from './errors.js';

/** An option's value in one block of a file. `null` clears what the block inherits. */
export interface Setting {
  readonly value: unknown;
  /** What the file calls the option. */
  readonly key: string;
  readonly origin: Origin;
}

/** The options that one block sets. */
export type Layer = Map<OptionName, Setting>;

/** What one section says of one cache. */
export interface Block {
  /** The options that the cache's block sets. */
  readonly own: Layer;
  /** What its section has already worked out from `default`. */
  readonly inherited: Layer;
  /** Whether a value was refused. The gap it leaves should not be reported as a second fault. */
  readonly hasBadValue: boolean;
  readonly origin: Origin;
}
