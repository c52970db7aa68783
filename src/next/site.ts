import { createCacheManager } from '../manager/manager.js';
import type { Store } from '../stores/store.js';
import type { Durations } from './contracts.js';
import { Log } from './log.js';
import type { Settings } from './options.js';
import { Revalidations } from './revalidations.js';
import { now, within } from './time.js';

/** How long the first requests wait for the option `store`, which may be connecting. */
const OPEN_WAIT = 3_000;
const RETRY_INTERVAL = 5_000;

const NO_STORE = {};
const sites = new WeakMap<object, Map<string, Site>>();

/**
 * What the handlers with the same options share: the store, and one view of the revalidations.
 * With two views, a page could be rendered after a revalidation from data that had not heard of it.
 */
export function siteFor(settings: Settings): Site {
  const source = settings.store ?? NO_STORE;
  const byName = sites.get(source) ?? new Map<string, Site>();
  const site = byName.get(settings.name) ?? new Site(settings);
  sites.set(source, byName.set(settings.name, site));
  return site;
}

/** Whether this is `next start`. A build and `next dev` make entries that nobody else may get. */
export function isServing(): boolean {
  const { NEXT_PHASE, NODE_ENV } = process.env;
  return NEXT_PHASE !== 'phase-production-build' && NODE_ENV !== 'development';
}

export class Site {
  readonly revalidations: Revalidations;
  store: Store | undefined = undefined;
  private readonly storeListeners: (() => void)[] = [];
  private opening: Promise<unknown> | undefined = undefined;
  private openAt = 0;
  private readonly settings: Settings;

  constructor(settings: Settings) {
    this.settings = settings;
    this.revalidations = new Revalidations(settings.onError);
  }

  onStore(listener: () => void): void {
    if (this.settings.store && !this.store) this.storeListeners.push(listener);
  }

  /** Opens the store if that is due, and learns of revalidations. It never rejects. */
  refresh(): Promise<void> {
    if (this.store) return this.revalidations.refresh();
    return this.open().then(() => this.revalidations.refresh());
  }

  /** A revalidation holds here from the call on, even while the store is being opened. */
  async revalidate(tags: readonly string[], durations: Durations | undefined): Promise<void> {
    if (tags.length === 0) return;
    this.revalidations.add(tags, durations);
    if (!this.store) await this.open();
    await this.revalidations.send();
  }

  private async open(): Promise<void> {
    if (now() >= this.openAt) {
      this.openAt = Infinity;
      this.opening = within(OPEN_WAIT, this.connect());
    }
    await this.opening;
  }

  private async connect(): Promise<void> {
    const { name, onError } = this.settings;
    try {
      const store = isServing() ? await this.settings.store?.() : undefined;
      if (store === undefined) return;
      // The value is left out of the message, as it may be a URL with a password.
      if (typeof store?.open !== 'function') {
        throw new TypeError('The option store must give a store, such as redisStore({ client }).');
      }
      const options = { store, maximumSize: 16, onError };
      const cache = createCacheManager().createCache<string, unknown>(`${name}:tags`, options);
      this.revalidations.attach(new Log(cache));
      this.store = store;
      for (const listener of this.storeListeners.splice(0)) listener();
    } catch (error) {
      this.openAt = now() + RETRY_INTERVAL;
      onError(error);
    }
  }
}
