import type { CacheManager } from '../../manager/cache-manager.js';
import { entriesOf, notInRegistry } from '../../manager/definitions/registry.js';
import { describe } from '../../support/wording.js';
import { checkManager } from '../caches.js';

/** Managers, or functions that make them, by the names that `cacheManagerFactory` may give. */
export type ManagerRegistry =
  | Readonly<Record<string, CacheManager | (() => CacheManager)>>
  | ReadonlyMap<string, CacheManager | (() => CacheManager)>;

/** Endpoints that name one factory must meet in one manager. */
const made = /* @__PURE__ */ new WeakMap<object, CacheManager>();

export function managerNamed(name: string, registry: ManagerRegistry): CacheManager {
  const entries = entriesOf(registry);
  const label = `cacheManagerFactory ${describe(name)}`;
  const entry = entries.get(name);
  if (entry === undefined) throw notInRegistry(label, name, entries, 'cacheEndpoint');
  if (typeof entry !== 'function') return checkManager(entry, label);
  let manager = made.get(entry);
  if (manager === undefined || manager.isClosed) {
    manager = checkManager(entry(), `The result of ${label}`);
    made.set(entry, manager);
  }
  return manager;
}
