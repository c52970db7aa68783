import type { LoadContext } from '../cache/options.js';
import { markGenuine, unproxied } from '../support/proxies.js';

/** What a loader sees of its call. */
export class CallContext<V> implements LoadContext<V> {
  /** An own getter, since `{ ...context }` would lose one that was on the prototype. */
  declare readonly signal: AbortSignal;
  readonly oldValue: V | undefined;
  readonly #call: { readonly signal: AbortSignal };

  constructor(call: { readonly signal: AbortSignal }, oldValue: V | undefined) {
    this.#call = call;
    this.oldValue = oldValue;
    Object.defineProperty(this, 'signal', { enumerable: true, get: this.#getSignal });
    markGenuine(this);
  }

  #getSignal(): AbortSignal {
    return (#call in this ? this : unproxied<this>(this)).#call.signal;
  }
}
