import { type Duration, toLifetime } from '../time/duration.js';
import type { Ages } from './ages.js';

/**
 * Callbacks that choose each entry's lifetime. `now` is the clock's reading. `remaining` is what is
 * left of the present lifetime: return it, or leave the callback out, to keep the deadline.
 */
export interface ExpiryHooks<K, V> {
  /** The lifetime of a new entry. */
  afterCreate(key: K, value: V, now: number): Duration;
  /** The lifetime from now of an entry that is being rewritten or refreshed. */
  afterUpdate?: ((key: K, value: V, now: number, remaining: number) => Duration) | undefined;
  /** The lifetime from now of an entry that is being read. */
  afterRead?: ((key: K, value: V, now: number, remaining: number) => Duration) | undefined;
}

/** Turns the lifetimes that a user's callbacks return into deadlines. */
export class DeadlineChooser<K, V> {
  readonly watchesReads: boolean;
  private readonly hooks: ExpiryHooks<K, V>;
  private readonly ages: Ages;

  constructor(hooks: ExpiryHooks<K, V>, ages: Ages) {
    this.hooks = hooks;
    this.ages = ages;
    this.watchesReads = hooks.afterRead !== undefined;
  }

  forCreate(key: K, value: V, now: number): number {
    return this.deadlineIn(this.hooks.afterCreate(key, value, now), now);
  }

  forUse(hook: 'afterUpdate' | 'afterRead', key: K, value: V, now: number, old: number): number {
    const remaining = old - now;
    const lifetime = this.hooks[hook] ? this.hooks[hook](key, value, now, remaining) : remaining;
    // Jitter must not wear away a deadline that was meant to stay.
    return lifetime === remaining ? old : this.deadlineIn(lifetime, now);
  }

  private deadlineIn(lifetime: Duration, now: number): number {
    return now + toLifetime(lifetime, 'The lifetime returned by expiry') * this.ages.drawScale();
  }
}
