import type { ExpiryHooks } from '../../expiry/expiry-hooks.js';
import { type Duration, toLifetime, toMilliseconds } from '../../time/duration.js';
import { LIFETIME_NAMES } from './checks.js';
import type { Lifetimes } from './types.js';

/** JCache's lifetimes as the engine's callbacks. With a user's own too, the earlier answer counts. */
export function hooksFor<K, V>(
  lifetimes: Lifetimes | undefined,
  own: ExpiryHooks<K, V> | undefined,
): ExpiryHooks<K, V> | undefined {
  if (!lifetimes) return own;
  const [creation = Infinity, update, access] = LIFETIME_NAMES.map((name) =>
    lifetimes[name] === undefined ? undefined : toMilliseconds(lifetimes[name], name),
  );
  const earlier = (lifetime: number, chosen: Duration): number =>
    Math.min(lifetime, toLifetime(chosen, 'The lifetime returned by expiry'));

  function onUse(hook: 'afterUpdate' | 'afterRead', lifetime: number | undefined) {
    if (lifetime === undefined && !own?.[hook]) return undefined;
    return (key: K, value: V, now: number, remaining: number): number => {
      if (!own) return lifetime ?? remaining;
      const chosen = own[hook] ? own[hook](key, value, now, remaining) : remaining;
      return earlier(lifetime ?? remaining, chosen);
    };
  }

  return {
    afterCreate: (key, value, now) =>
      own ? earlier(creation, own.afterCreate(key, value, now)) : creation,
    afterUpdate: onUse('afterUpdate', update),
    afterRead: onUse('afterRead', access),
  };
}
