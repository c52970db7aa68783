import { checkOptionNames, checkString } from '../support/checks.js';
import { Proxyable, unproxied } from '../support/proxies.js';
import { asyncDispose } from '../support/symbols.js';
import { assemble } from './assemble.js';
import type {
  CacheListing,
  CacheManager,
  CacheManagerOptions,
  NamedCacheOptions,
} from './cache-manager.js';
import { checkOption } from './definitions/checks.js';
import { mergeDefinitions, readConfig, readDefinition } from './definitions/read-config.js';
import { entriesOf, Registry } from './definitions/registry.js';
import type { CacheDefinition, CacheOverrides } from './definitions/types.js';
import { CacheExistsError, ManagerClosedError } from './errors.js';
import { ManagedFacade } from './facade.js';
import type { ManagedCache } from './managed-cache.js';
import { ManagedCacheStats, ManagedCounters } from './statistics.js';

/** `CacheManager` documents it. */
class Manager extends Proxyable implements CacheManager {
  readonly #definitions: Map<string, CacheDefinition>;
  readonly #defaults: CacheDefinition;
  /** What the manager's own options give every cache. */
  readonly #common: CacheDefinition;
  readonly #registry: Registry;
  readonly #open = new Map<string, ManagedCache<unknown, unknown>>();
  /** Those that are open, and those still finishing their work. */
  readonly #unfinished = new Set<Pick<ManagedCache, 'close'>>();
  #isClosed = false;

  constructor(options: CacheManagerOptions) {
    super();
    checkOptionNames(options, 'createCacheManager', ['config', 'registry', 'clock', 'onError']);
    const { config = {}, registry = {}, clock, onError } = options;
    const { caches, defaults = {}, origins } = readConfig(config);
    const entries = entriesOf(registry);
    this.#definitions = new Map(Object.entries(caches));
    this.#defaults = defaults;
    this.#common = { ...(clock && { clock }), ...(onError && { onError }) };
    if (clock !== undefined) checkOption('clock', clock);
    if (onError !== undefined) checkOption('onError', onError);
    this.#registry = new Registry(entries, origins);
  }

  get isClosed(): boolean {
    return unproxied(this).#isClosed;
  }

  createCache<K, V, Old>(
    name: string,
    options: NamedCacheOptions<K, V, Old> = {},
  ): ManagedCache<K, V> {
    const self = unproxied(this);
    self.#admit(name);
    if (self.#open.has(name) || self.#definitions.has(name)) throw new CacheExistsError(name);
    const defaults = withoutRivals(self.#defaults, options as CacheOverrides);
    return self.#start(name, readDefinition(name, options as CacheOverrides, defaults));
  }

  getCache<K, V>(name: string): ManagedCache<K, V> | undefined {
    const self = unproxied(this);
    self.#admit(name);
    const definition = self.#definitions.get(name);
    const open = self.#open.get(name) as ManagedCache<K, V> | undefined;
    return open ?? (definition && self.#start(name, definition));
  }

  getOrCreateCache<K, V, Old>(
    name: string,
    options?: NamedCacheOptions<K, V, Old>,
  ): ManagedCache<K, V> {
    return this.getCache(name) ?? this.createCache(name, options);
  }

  cacheNames(): string[] {
    const self = unproxied(this);
    if (this.isClosed) throw new ManagerClosedError();
    return [...new Set([...self.#definitions.keys(), ...self.#open.keys()])];
  }

  listCaches(): CacheListing[] {
    const self = unproxied(this);
    return this.cacheNames().map((name) => {
      const open = self.#open.get(name);
      return {
        name,
        configuration:
          open?.configuration ?? Object.freeze({ ...self.#common, ...self.#definitions.get(name) }),
        stats: open?.stats() ?? new ManagedCacheStats(new ManagedCounters()),
      };
    });
  }

  async destroyCache(name: string): Promise<void> {
    const self = unproxied(this);
    self.#admit(name);
    // A store may have entries from before, though the cache has not been used here.
    const cache = self.#definitions.get(name)?.store ? this.getCache(name) : self.#open.get(name);
    self.#definitions.delete(name);
    await Promise.all([cache?.clear(), cache?.close()]);
  }

  async close(): Promise<void> {
    const self = unproxied(this);
    self.#isClosed = true;
    await Promise.all([...self.#unfinished].map((cache) => cache.close()));
  }

  [asyncDispose](): Promise<void> {
    return this.close();
  }

  #admit(name: string): void {
    if (this.isClosed) throw new ManagerClosedError();
    checkString(name, "A cache's name");
  }

  #start<K, V>(name: string, own: CacheDefinition): ManagedCache<K, V> {
    const definition = { ...this.#common, ...own };
    const registry = this.#registry;
    const listeners = definition.listeners?.map((each) =>
      registry.resolveListener<K, V>(name, each),
    );
    const options = registry.resolveOptions<K, V>(name, definition);
    const backend = assemble(name, options);
    for (const [listener, identity] of listeners ?? []) {
      backend.parts.hub.addListener(listener, identity);
    }
    const cache: ManagedCache<K, V> = new ManagedFacade(name, definition, backend, (closed) => {
      this.#open.delete(name);
      const forget = (): boolean => this.#unfinished.delete(cache);
      closed.then(forget, forget);
    });
    this.#unfinished.add(cache);
    this.#open.set(name, cache as ManagedCache<unknown, unknown>);
    return cache;
  }
}

/** A cache that names one kind of bound, or of lifetime, does not inherit the kind it excludes. */
function withoutRivals(defaults: CacheDefinition, options: CacheOverrides): CacheDefinition {
  const has = (name: keyof CacheOverrides): boolean => (options?.[name] ?? undefined) !== undefined;
  const isWeighted = has('maximumWeight') || (!has('maximumSize') && 'maximumWeight' in defaults);
  return mergeDefinitions(defaults, {
    ...(isWeighted ? { maximumSize: null } : { maximumWeight: null, weigher: null }),
    ...(has('expiry') && { expireAfterWrite: null }),
    ...(has('expireAfterWrite') && { expiry: null }),
    ...(has('refreshAfter') && { refreshAfterWrite: null }),
    ...(has('refreshAfterWrite') && { refreshAfter: null }),
  });
}

/**
 * Creates a manager of named caches.
 *
 * @example
 * const manager = createCacheManager({ config: { orders: { maximumSize: 1_000 } } });
 * await manager.getCache('orders')?.set(42, order);
 *
 * @throws TypeError or RangeError for a bad option, naming the cache, the option and the fix.
 */
export function createCacheManager(options: CacheManagerOptions = {}): CacheManager {
  return new Manager(options);
}

/** A registered symbol, so that the `import` and `require` copies of this module agree. */
const SHARED: unique symbol = /* @__PURE__ */ Symbol.for('cortado.managers');

/**
 * The process's shared manager of this name. The first call creates it from `options`, which later
 * calls ignore. Once it is closed, the next call creates another.
 */
export function getCacheManager(name = 'default', options?: CacheManagerOptions): CacheManager {
  checkString(name, "A manager's name");
  const host = globalThis as { [SHARED]?: Map<string, CacheManager> };
  host[SHARED] ??= new Map();
  let manager = host[SHARED].get(name);
  if (manager === undefined || manager.isClosed) {
    manager = createCacheManager(options);
    host[SHARED].set(name, manager);
  }
  return manager;
}
