import type { LoadContext } from '../cache/options.js';

/** What a run needs of a loader's context. */
export type RunContext = Pick<LoadContext<unknown>, 'oldValue' | 'setOptions'>;

/** Runs a cached function once. It has a loader's signature, so that a cache can call it as one. */
export type Run = (key: unknown, context: RunContext) => unknown;

type ResultOptions = Parameters<RunContext['setOptions']>[0];

/** The context of a run outside a load. It keeps the options for whoever stores the result. */
export class DetachedContext implements RunContext {
  readonly oldValue = undefined;
  options: ResultOptions = {};

  setOptions(options: ResultOptions): void {
    this.options = { ...this.options, ...options };
  }
}
