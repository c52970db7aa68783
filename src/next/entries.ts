// A handler's entries. Next.js calls get, computes, and then calls set, so a miss starts a load
// whose loader waits for that set. Other callers, here and on other instances, wait for the load.
//
// Often no set comes: the render threw, the response was a 404, a fallback shell was served. Were
// the next waiter to take over, such requests would run one at a time. So the load stores a pass,
// Varnish's hit-for-miss, and while that lasts every caller computes without waiting.

import { estimateBytes } from '../cache/estimate-bytes.js';
import type { ManagedCache } from '../manager/managed-cache.js';
import { createCacheManager } from '../manager/manager.js';
import type { Store } from '../stores/store.js';
import { hasCode } from '../support/errors.js';
import { setHostTimer } from '../time/timer.js';
import { EXPIRED, FRESH, type Freshness, STALE, worse } from './marks.js';
import type { Settings } from './options.js';
import { onRequestEnd } from './request-end.js';
import type { Stamp } from './revalidations.js';
import { type Site, siteFor } from './site.js';
import { within } from './time.js';

/** The longest that one computation holds up other requests. */
export const MAXIMUM_WAIT = 3_000;
const PASS_LIFETIME = 10_000;
/** Next.js never deletes, so without this an old build's entries would stay in the store. */
export const MAXIMUM_LIFETIME = 30 * 86_400_000;
const PASS = 'pass';

export interface Entry<T> {
  readonly content: T;
  readonly tags: readonly string[];
  readonly stamp: Stamp;
  /** Milliseconds from its write until it may no longer be served. */
  readonly lifetime: number;
}

type Slot<T> = Entry<T> | typeof PASS;

export interface Lookup<T> {
  /** Tags that count for this read, beside the entry's own. */
  readonly tags: readonly string[];
  /** The headers of the request that asks. */
  readonly request?: object | undefined;
  /** On a miss the caller waits for nobody, and nobody waits for it. */
  readonly isPeek?: boolean;
  /** Finds the entry that the build made. */
  readonly findPrerendered?: (() => Promise<Entry<T> | undefined>) | undefined;
}

export interface Found<T> {
  readonly content: T;
  /** Whether a tag's revalidation has made it so. */
  readonly isStale: boolean;
}

/** A load of this instance that waits for a set. */
interface Claim<T> {
  readonly request: object | undefined;
  /** Resolves once the slot is stored. */
  readonly end: (slot: Slot<T>) => Promise<unknown>;
}

/** No method rejects: a failure is reported, and is a miss or a result that is not kept. */
export class Entries<T> {
  readonly site: Site;
  private opened: { store: Store | undefined; cache: ManagedCache<string, Slot<T>> } | undefined;
  private readonly claims = new Map<string, Claim<T>>();
  private readonly settings: Settings;
  private readonly suffix: string;

  constructor(settings: Settings, suffix: string) {
    this.settings = settings;
    this.suffix = suffix;
    this.site = siteFor(settings);
    // Caches that open together find out together that the store is down, and not one by one.
    this.site.onStore(() => this.cache);
  }

  /** The entry, or `undefined` if the caller is to compute it. */
  async get(key: string, lookup: Lookup<T>): Promise<Found<T> | undefined> {
    const { site } = this;
    try {
      await site.refresh();
      let slot = await this.cache.get(key);
      // What a waiter gets may have been outdated while it was computed, so it tries once more.
      for (let loadsLeft = 2; ; loadsLeft--) {
        const freshness = this.judge(slot, lookup);
        if (freshness !== FRESH) await site.revalidations.settle();
        if (freshness !== EXPIRED) {
          return { content: (slot as Entry<T>).content, isStale: freshness === STALE };
        }
        if (slot === PASS || loadsLeft === 0) return undefined;
        slot = await this.load(key, slot, lookup);
        await site.refresh();
      }
    } catch (error) {
      this.report(error, key);
      return undefined;
    }
  }

  /** Stores what was computed from `startedAt` on, unless something newer is there. */
  async set(key: string, startedAt: number, result: Omit<Entry<T>, 'stamp'>): Promise<void> {
    if (!(result.lifetime > 0)) return this.abandon(key);
    const { site } = this;
    try {
      await site.refresh();
      const entry = { ...result, stamp: site.revalidations.stamp(key, startedAt, result.tags) };
      await (this.claims.get(key)?.end(entry) ?? this.write(key, entry));
    } catch (error) {
      this.report(error, key);
    }
  }

  /** Says that a computation has nothing to store. */
  async abandon(key: string): Promise<void> {
    await this.claims.get(key)?.end(PASS);
  }

  /** In memory alone, until the site has its store. */
  private get cache(): ManagedCache<string, Slot<T>> {
    const { store } = this.site;
    if (this.opened && this.opened.store === store) return this.opened.cache;
    const { name, maximumBytes, onError } = this.settings;
    const cache = createCacheManager().createCache<string, Slot<T>>(`${name}:${this.suffix}`, {
      store,
      onError,
      maximumWeight: maximumBytes,
      weigher: estimateBytes,
      expiry: (_key, slot) =>
        slot === PASS ? PASS_LIFETIME : Math.min(slot.lifetime, MAXIMUM_LIFETIME),
    });
    this.opened = { store, cache };
    return cache;
  }

  private judge(slot: Slot<T> | undefined, { tags }: Pick<Lookup<T>, 'tags'>): Freshness {
    if (slot === undefined || slot === PASS) return EXPIRED;
    const { revalidations } = this.site;
    return worse(revalidations.judge(slot.stamp, slot.tags), revalidations.judge(slot.stamp, tags));
  }

  /** Gives what another caller computes in place of `outdated`, or a pass if this one is to. */
  private async load(
    key: string,
    outdated: Entry<T> | undefined,
    lookup: Lookup<T>,
  ): Promise<Slot<T> | undefined> {
    const { cache } = this;
    const { request } = lookup;
    const prerendered = outdated ? undefined : await lookup.findPrerendered?.();
    if (prerendered && this.judge(prerendered, lookup) !== EXPIRED) {
      return cache.getOrLoad(key, () => prerendered);
    }
    if (lookup.isPeek || (request && this.claims.get(key)?.request === request)) return PASS;

    let isWaiting = true;
    const slot = new Promise<Slot<T> | undefined>((resolve) => {
      const loaded: Promise<unknown> = cache
        .getOrLoad(
          key,
          (_key, { oldValue }) => {
            const isReplaced = oldValue === PASS || this.judge(oldValue, lookup) !== EXPIRED;
            if (isReplaced) return oldValue;
            resolve(PASS);
            return isWaiting ? this.claim(key, request, () => loaded) : PASS;
          },
          outdated && { maxAge: 0 },
        )
        .then(resolve, (error) => {
          this.report(error, key);
          resolve(PASS);
        });
    });
    // The load ends in time by itself, unless it is that of an instance that has died.
    const outcome = await within(MAXIMUM_WAIT, slot);
    isWaiting = false;
    return outcome ?? PASS;
  }

  /** Waits for the caller's set. */
  private claim(
    key: string,
    request: object | undefined,
    stored: () => Promise<unknown>,
  ): Promise<Slot<T>> {
    return new Promise((resolve) => {
      const end = (outcome: Slot<T>): Promise<unknown> => {
        if (this.claims.get(key) === claim) this.claims.delete(key);
        cancelTimer();
        stopListening?.();
        resolve(outcome);
        return stored();
      };
      const claim = { request, end };
      const cancelTimer = setHostTimer(() => end(PASS), MAXIMUM_WAIT);
      const stopListening = request && onRequestEnd(request, () => end(PASS));
      this.claims.set(key, claim);
    });
  }

  private async write(key: string, entry: Entry<T>): Promise<void> {
    const { cache } = this;
    const present = await cache.get(key);
    const isOvertaken = this.judge(entry, entry) > this.judge(present, entry);
    if (isOvertaken) return;
    try {
      await cache.set(key, entry);
    } catch (error) {
      if (!hasCode(error, 'CORTADO_STORE_UNAVAILABLE')) throw error;
      // While the store is down, only what is loaded is kept in memory.
      await cache.getOrLoad(key, () => entry, { maxAge: 0 });
    }
  }

  private report(error: unknown, key: string): void {
    this.settings.onError(error, { source: 'store', key });
  }
}
