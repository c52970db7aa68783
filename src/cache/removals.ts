import { isThenable } from '../support/checks.js';
import type { Background } from './background.js';
import type { CacheOptions, EvictionCause, RemovalCause } from './options.js';

type Listeners<K, V> = Pick<CacheOptions<K, V>, 'onRemoval' | 'onEviction'>;

const DEEPEST_NESTING = 64;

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
  private depth = 0;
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
    // Deeper calls leave their removals to the loop below, so a cascade cannot overflow the stack.
    if (this.pending === undefined || this.depth === DEEPEST_NESTING) return;
    const { onRemoval, onEviction } = this.listeners;
    this.depth++;
    try {
      for (let removals = this.take(); removals; removals = this.take()) {
        for (const { key, value, cause } of removals) {
          if (onEviction && isEviction(cause)) this.tell(onEviction, key, value, cause);
          if (onRemoval) this.tell(onRemoval, key, value, cause);
        }
      }
    } finally {
      this.depth--;
    }
  }

  /** A listener's own calls then deliver only their own removals. */
  private take(): Removal<K, V>[] | undefined {
    const removals = this.pending;
    this.pending = undefined;
    return removals;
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
