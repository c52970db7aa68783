import type { CachePolicy } from '../../cache/policy.js';
import { copyingViewsOf } from '../../cache/policy-views.js';
import type { Loads } from '../../loading/loads.js';
import type { StoreId } from '../../stores/store.js';
import type { Duration } from '../../time/duration.js';
import type { Tiers } from './parts.js';

/** Views of memory. They are synchronous, so they cannot show what only the store has. */
export function policyOf<K, V>(tiers: Tiers<K, V>, loads: Loads<K, V>): CachePolicy<K, V> {
  const { engine, local, remote, guard } = tiers;
  const copy = (value: V) => guard.copy(value);
  const memory = copyingViewsOf(engine, () => loads, copy);

  function setExpiresAfter(key: K, lifetime: Duration): boolean {
    const id = engine.identify(key) as StoreId;
    const before = local.deadlinesOf(id);
    if (!memory.expiration.setExpiresAfter(key, lifetime)) return false;
    const after = local.deadlinesOf(id);
    const version = local.versionOf(id);
    if (before && after && version) remote.touches.move(id, version, before, after);
    void remote.touches.sendUrgent();
    return true;
  }

  const members = Object.getOwnPropertyDescriptors(memory.expiration) as PropertyDescriptorMap;
  members.setExpiresAfter.value = setExpiresAfter;
  for (const rule of ['afterWrite', 'afterAccess', 'afterCreate'] as const) {
    // Records keep the deadlines that they have, so copies must not follow the new rule by themselves.
    members[rule].set = (lifetime: Duration): void => {
      memory.expiration[rule] = lifetime;
      local.dropAll();
    };
  }
  const expiration = Object.freeze(Object.create(Object.prototype, members));
  return Object.freeze({ ...memory, expiration });
}
