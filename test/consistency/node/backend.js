import { setTimeout as sleep } from 'node:timers/promises';
import { now } from '../clock.js';
import { isRushKey } from '../keys.js';
import { valueNamed } from './values.js';

class BackendError extends Error {
  name = 'BackendError';
}

/** What a node's loaders call. Each run of a loader is an operation in the history. */
export class Backend {
  #recorder;
  #random;
  #newValue;

  constructor(recorder, random, newValue) {
    this.#recorder = recorder;
    this.#random = random;
    this.#newValue = newValue;
  }

  /** A loader for a call that starts now. */
  loaderFor({ tags, isRefresh }) {
    const askedAt = now();
    const { wasCutOff } = this.#recorder.watch();
    return async (key) => {
      const random = this.#random;
      const outcome = isRushKey(key)
        ? 'value'
        : random.weighted({ value: 18, none: 1, failure: 1 });
      const value = outcome === 'value' ? this.#newValue() : undefined;
      const load = { kind: 'loader', key, value, tags, outcome, askedAt, isRefresh };
      const end = this.#recorder.begin({ ...load, isCutOff: wasCutOff() });
      await sleep(random.pickHot([2, 10, 30, 80]));
      end();
      if (outcome === 'failure') throw new BackendError();
      return valueNamed(value);
    };
  }
}
