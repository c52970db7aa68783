import { describe } from '../../support/wording.js';
import { StoreUnavailableError } from '../errors.js';
import { partOf } from '../outage.js';

/** Makes the errors of one cache's outages. One lasts until every partition answers a heartbeat. */
export class Outages {
  readonly #name: string;
  #current = { hasBegun: false };

  constructor(name: string) {
    this.#name = name;
  }

  /** The outage that a command sent now would fail in, however late its failure comes. */
  get current(): Outage {
    return this.#current;
  }

  error({ message, cause }: Error, outage: Outage = this.#current): StoreUnavailableError {
    outage.hasBegun = true;
    const named = `Cache ${describe(this.#name)}: ${message}`;
    return partOf(outage, new StoreUnavailableError(named, cause === undefined ? {} : { cause }));
  }

  end(): void {
    if (this.#current.hasBegun) this.#current = { hasBegun: false };
  }
}

interface Outage {
  hasBegun: boolean;
}
