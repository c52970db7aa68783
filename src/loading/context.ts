import { markGenuine, unproxied } from '../support/proxies.js';

/** What a loader or a bulk loader sees of its call. */
export class CallContext<V, Setter> {
  /** An own getter, since `{ ...context }` would lose one that was on the prototype. */
  declare readonly signal: AbortSignal;
  readonly oldValue: V | undefined;
  readonly setOptions: Setter;
  readonly #call: { readonly signal: AbortSignal };

  constructor(call: { readonly signal: AbortSignal }, oldValue: V | undefined, setOptions: Setter) {
    this.#call = call;
    this.oldValue = oldValue;
    this.setOptions = setOptions;
    Object.defineProperty(this, 'signal', { enumerable: true, get: this.#getSignal });
    markGenuine(this);
  }

  #getSignal(): AbortSignal {
    return (#call in this ? this : unproxied<this>(this)).#call.signal;
  }
}
