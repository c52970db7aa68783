import { setTimeout as sleep } from 'node:timers/promises';
import { now } from '../clock.js';
import { isFailingKey, isRushKey, TAGS } from '../keys.js';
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
    return async (key, { setOptions }) => {
      const { outcome, lateTags } = this.#choose(key, setOptions !== undefined);
      const value = outcome === 'value' || outcome === 'skip' ? this.#newValue() : undefined;
      const load = { kind: 'loader', key, value, outcome, askedAt, isRefresh };
      const allTags = [...new Set([...tags, ...lateTags])];
      const note = this.#recorder.begin({ ...load, tags: allTags, isCutOff: wasCutOff() });
      await sleep(this.#random.pickHot([2, 10, 30, 80]));
      if (outcome === 'skip') setOptions({ skip: true });
      if (lateTags.length > 0) setOptions({ tags: lateTags });
      note({ end: now() });
      setImmediate(() => note({ settledAt: now() }));
      if (outcome === 'failure') throw new BackendError();
      return valueNamed(value);
    };
  }

  #choose(key, canSetOptions) {
    const random = this.#random;
    if (isFailingKey(key)) return { outcome: 'failure', lateTags: [] };
    if (isRushKey(key)) return { outcome: 'value', lateTags: [] };
    return {
      outcome: random.weighted({ value: 16, none: 1, failure: 2, skip: canSetOptions ? 2 : 0 }),
      lateTags: TAGS.filter(() => canSetOptions && random.chance(0.25)),
    };
  }
}
