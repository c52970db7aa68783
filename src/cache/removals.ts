import { isThenable } from '../support/checks.js';
import type { Background } from './background.js';
import type { CacheOptions, EvictionCause, RemovalCause } from './options.js';

type Listeners<K, V> = Pick<CacheOptions<K, V>, 'onRemoval' | 'onEviction'>;

interface Removal<K, V> {
  readonly key: K;
  readonly value: V;
  readonly cause: RemovalCause;
}

export function isEviction(cause: RemovalCause): cause is EvictionCause {
  return cause !== 'explicit' && cause !== 'replaced';
}

/** Holds removals back until the change that caused them is complete, then tells the listeners. */
export class Removals<K, V> {
  private pending: Removal<K, V>[] | undefined = undefined;
  private readonly listeners: Listeners<K, V>;
  private readonly background: Background<K>;

  constructor(listeners: Listeners<K, V>, background: Background<K>) {
    this.listeners = listeners;
    this.background = background;
  }

  add(key: K, value: V, cause: RemovalCause): void {
    const removal = { key, value, cause };
    if (this.pending) this.pending.push(removal);
    else this.pending = [removal];
  }

  deliver(): void {
    const removals = this.pending;
    if (removals === undefined) return;
    // A listener's own calls then deliver only their own removals, which bounds the recursion.
    this.pending = undefined;
    const { onRemoval, onEviction } = this.listeners;
    for (const { key, value, cause } of removals) {
      if (onEviction && isEviction(cause)) this.tell(onEviction, key, value, cause);
      if (onRemoval) this.tell(onRemoval, key, value, cause);
    }
  }

  private tell<Cause>(
    listener: (key: K, value: V, cause: Cause) => unknown,
    key: K,
    value: V,
    cause: Cause,
  ): void {
    try {
      const result = listener(key, value, cause);
      if (isThenable(result)) this.background.follow(result, { source: 'listener', key });
    } catch (error) {
      this.background.report(error, { source: 'listener', key });
    }
  }
}
