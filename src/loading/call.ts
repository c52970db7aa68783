import type { LoadContext } from '../cache/options.js';
import { markGenuine, unproxied } from '../support/proxies.js';
import type { Load } from './load.js';

/** One call of a loader, which serves one load, or of a bulk loader, which serves several. */
export class Call<K, V> {
  readonly loads: readonly Load<K, V>[];
  startedAt = 0;
  deadline = Infinity;
  /** The loader is on the stack, so whoever asks for its keys now is the loader itself. */
  isOnStack = false;
  cancelTimer: (() => void) | undefined = undefined;
  /** Lets a queued call go ahead. */
  onTurn: (() => void) | undefined = undefined;
  hasStarted = false;
  /** Set by `track`. It rejects only for other requests, if the one that made the call is gone. */
  ended: Promise<void> | undefined = undefined;
  private onEnd: (() => void) | undefined = undefined;
  private controller: AbortController | undefined = undefined;

  constructor(loads: readonly Load<K, V>[]) {
    this.loads = loads;
    for (const load of loads) load.call = this;
  }

  /** Made on demand, because it costs more than the rest of a load. */
  get signal(): AbortSignal {
    this.controller ??= new AbortController();
    return this.controller.signal;
  }

  get isWanted(): boolean {
    return this.loads.some((load) => !load.isOver);
  }

  /** Call from the request that the loader is to run in. */
  track(): void {
    this.ended = new Promise((resolve) => {
      this.onEnd = resolve;
    });
  }

  end(): void {
    this.cancelTimer?.();
    this.onEnd?.();
  }

  abort(reason: unknown): void {
    this.controller ??= new AbortController();
    this.controller.abort(reason);
  }
}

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
