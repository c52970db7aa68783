import { checkFunction, checkObject, isReference } from '../../support/checks.js';
import { isOfClass } from '../../support/kinds.js';
import { describe, mustBe, suggest } from '../../support/wording.js';
import { UnknownNameError } from '../errors.js';
import { type CacheListener, HANDLERS } from '../events/listener.js';
import { checkListener } from '../events/listener-checks.js';
import { checkOption, OPTION_NAMES, takesName } from './checks.js';
import { NAMED_TYPES } from './named-types.js';
import type { ManagedCacheOptions } from './options.js';
import type { CacheDefinition, ListenerDefinition, ListenerRegistration } from './types.js';

/** A listener ready to add, and the object by which it counts as already added. */
export type ResolvedListener<K, V> = readonly [listener: CacheListener<K, V>, identity: object];

/** Turns the names in a cache's definition into the application's functions and objects. */
export class Registry {
  private readonly entries: ReadonlyMap<string, unknown>;
  private readonly origins: Record<string, string> | undefined;

  constructor(entries: ReadonlyMap<string, unknown>, origins: Record<string, string> | undefined) {
    this.entries = entries;
    this.origins = origins;
  }

  /** Every option but `listeners`. */
  resolveOptions<K, V>(cacheName: string, definition: CacheDefinition): ManagedCacheOptions<K, V> {
    const options: Record<string, unknown> = { ...definition, listeners: undefined };
    for (const option of OPTION_NAMES) {
      const name = definition[option];
      if (typeof name !== 'string' || !takesName(option)) continue;
      const isType = option === 'keyType' || option === 'valueType';
      const builtIn = isType && !this.entries.has(name) ? NAMED_TYPES.get(name) : undefined;
      options[option] = builtIn ?? this.find(cacheName, option, name);
      checkOption(option, options[option], labelOf(cacheName, option, name));
    }
    return options;
  }

  resolveListener<K, V>(cacheName: string, definition: ListenerDefinition): ResolvedListener<K, V> {
    const isRegistration = isReference(definition) && 'listener' in definition;
    const registration = (
      isRegistration ? definition : { listener: definition }
    ) as ListenerRegistration;
    const resolve = (role: string, part: unknown): unknown =>
      typeof part === 'string' ? this.find(cacheName, role, part) : part;
    const own = resolve('listener', registration.listener) as CacheListener<K, V>;
    const namedFilter = registration.filter ?? own.filter;
    const filter = resolve('filter', namedFilter) as typeof own.filter;
    const filterLabel = labelOf(cacheName, 'filter', namedFilter);
    // The listener's own filter may be a name, or be overridden.
    checkListener(own, labelOf(cacheName, 'listener', registration.listener), () => {});

    const listener: CacheListener<K, V> = {
      filter: filter && checkFunction(filter, filterLabel).bind(own),
      synchronous: registration.synchronous ?? own.synchronous,
      oldValueRequired: registration.oldValueRequired ?? own.oldValueRequired,
      maxQueuedEvents: registration.maxQueuedEvents ?? own.maxQueuedEvents,
    };
    for (const handler of Object.values(HANDLERS)) listener[handler] = own[handler]?.bind(own);
    // As in JCache, one listener may be registered several times with different filters.
    return [listener, registration.filter === undefined ? own : listener];
  }

  private find(cacheName: string, role: string, name: string): unknown {
    const found = this.entries.get(name);
    if (isReference(found)) return found;
    const label = labelOf(cacheName, role, name);
    if (this.entries.has(name))
      throw new TypeError(mustBe(label, 'a function or an object', found));
    const origin = this.origins?.[name];
    throw notInRegistry(
      origin ? `${origin}: ${label}` : label,
      name,
      this.entries,
      'createCacheManager',
    );
  }
}

/** The entries of a `registry` option. A `Map` is not copied, so later additions count. */
export function entriesOf(registry: object): ReadonlyMap<string, unknown> {
  checkObject(registry, 'registry', 'an object or a Map');
  return isOfClass(registry, 'Map')
    ? (registry as Map<string, unknown>)
    : new Map(Object.entries(registry));
}

/** The error for a name that `entries`, the registry given to the function `owner`, lacks. */
export function notInRegistry(
  label: string,
  name: string,
  entries: ReadonlyMap<string, unknown>,
  owner: string,
): UnknownNameError {
  const advice =
    entries.size > 0 ? suggest(name, [...entries.keys()]) : `Give ${owner} a registry.`;
  return new UnknownNameError(`${label} is not in the registry. ${advice}`);
}

function labelOf(cacheName: string, role: string, name: unknown): string {
  const named = typeof name === 'string' ? ` ${describe(name)}` : '';
  return `Cache ${describe(cacheName)}: ${role}${named}`;
}
