import type { CachePolicy } from '../../cache/policy.js';
import { viewsOf } from '../../cache/policy-views.js';
import type { Loads } from '../../loading/loads.js';
import type { StoreId } from '../../stores/store.js';
import type { Duration } from '../../time/duration.js';
import type { Guard } from '../guard.js';
import type { Tier } from './tier.js';

/** Views of memory. They are synchronous, so they cannot show what only the store has. */
export function policyOf<K, V>(
  tier: Tier<K, V>,
  loads: Loads<K, V>,
  guard: Guard<K, V>,
): CachePolicy<K, V> {
  const { copies, workbench, link } = tier;
  const copy = (value: V) => guard.copy(value);
  const memory = viewsOf(copies.engine, () => loads, copy);
  const bench = viewsOf(workbench.records.engine, () => loads);

  /** Settings that reach the workbench too. */
  function settable<View extends object>(view: View, twin: View, names: string[], then = () => {}) {
    const members = Object.getOwnPropertyDescriptors(view) as PropertyDescriptorMap;
    for (const name of names) {
      const set = (duration: Duration): void => {
        for (const each of [view, twin]) Reflect.set(each, name, duration);
        then();
      };
      members[name] = { ...members[name], set };
    }
    return members;
  }

  function setExpiresAfter(key: K, lifetime: Duration): boolean {
    const id = copies.engine.identify(key) as StoreId;
    const before = copies.records.deadlinesOf(id);
    if (!memory.expiration.setExpiresAfter(key, lifetime)) return false;
    const after = copies.records.deadlinesOf(id);
    const version = copies.versionOf(id);
    if (before && after && version) link.touches.move(id, version, before, after);
    void link.touches.sendUrgent();
    return true;
  }

  // Records keep the deadlines that they have, so copies must not follow the new rule by themselves.
  const lifetimes = ['afterWrite', 'afterAccess', 'afterCreate'];
  const expiration = settable(memory.expiration, bench.expiration, lifetimes, () =>
    copies.dropAll(),
  );
  expiration.setExpiresAfter = { ...expiration.setExpiresAfter, value: setExpiresAfter };
  const refresh = settable(memory.refresh, bench.refresh, ['afterWrite']);
  return Object.freeze({
    eviction: memory.eviction,
    expiration: Object.freeze(Object.create(Object.prototype, expiration)),
    refresh: Object.freeze(Object.create(Object.prototype, refresh)),
  });
}
