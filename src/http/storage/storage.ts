import { checkString } from '../../support/checks.js';
import type { Background } from '../background.js';
import { withoutParameters } from '../ignored.js';
import type { HttpCacheControls } from '../options.js';
import type { CacheRequest } from '../request.js';
import type { Settings } from '../settings.js';
import { keysToPurge } from '../urls.js';
import type { Variant } from '../variant.js';
import { MemoryStore } from './memory-store.js';
import { NamedCacheStore } from './named-cache-store.js';
import { PurgeLog } from './purge-log.js';
import type { ResponseStore, Variants } from './response-store.js';

/** The stored responses: which a new one replaces, and what purges remove. */
export class Storage {
  readonly purges = new PurgeLog();
  private readonly store: ResponseStore;
  private readonly settings: Settings;
  private readonly background: Background;

  constructor(settings: Settings, background: Background) {
    const report = (error: unknown, key: string): void =>
      background.report(error, { source: 'store', key });
    const { cache } = settings;
    this.store = cache ? new NamedCacheStore(cache, settings, report) : new MemoryStore(settings);
    this.settings = settings;
    this.background = background;
  }

  get isFailing(): boolean {
    return this.store.isFailing;
  }

  read(request: CacheRequest): Variants | Promise<Variants> {
    return this.store.read(request);
  }

  hasRoom(request: CacheRequest, bytes: number): boolean {
    return this.store.hasRoom(request, bytes);
  }

  /** Stores a response in place of the others to its request, and calls back with whether it did. */
  add(request: CacheRequest, variant: Variant, done: (isStored: boolean) => void): void {
    const { clock, maxVariants } = this.settings;
    const { status, requestedAt } = variant.response;
    const write = this.store.update(request, (variants) => {
      const now = clock.now();
      const rivals = variants.filter((other) => isRival(other, request));
      // Responses may overtake each other, and the one asked for last has the later news.
      if (rivals.some((rival) => rival.response.requestedAt > requestedAt)) return variants;
      if (variants.some((good) => good.wouldBeHiddenBy(variant, now))) return variants;
      const others = variants.filter((other) => !rivals.includes(other) && other.keptUntil > now);
      // An error takes only room that is spare.
      return (status >= 400 ? [...others, variant] : [variant, ...others]).slice(0, maxVariants);
    });
    if (!write) {
      done(true);
      return;
    }
    write.then(
      () => done(true),
      () => done(false),
    );
    this.follow(write, request.url);
  }

  /** Removes a variant that the origin has disowned, but none that has replaced it since. */
  remove(request: CacheRequest, { response }: Variant): void {
    const isKept = (other: Variant): boolean =>
      other.response.receivedAt > response.receivedAt || !other.answers(request);
    const write = this.store.update(request, (variants) => variants.filter(isKept));
    this.follow(write, request.url);
  }

  invalidate(url: string): void {
    this.follow(this.purgeKey(url), url);
  }

  controls(): HttpCacheControls {
    return {
      purge: async (url) => {
        await Promise.all([...keysToPurge(url)].map((key) => this.purgeKey(key)));
      },
      purgeTag: async (tag) => {
        this.purges.addTag(checkString(tag, 'The tag to purge'));
        await this.store.deleteByTag(tag);
      },
      purgeAll: async () => {
        this.purges.addEverything();
        await this.store.clear();
      },
    };
  }

  private purgeKey(given: string): Promise<void> | undefined {
    const url = withoutParameters(given, this.settings.ignoreQuery);
    this.purges.addUrl(url);
    return this.store.delete(url);
  }

  private follow(write: Promise<void> | undefined, key: string): void {
    if (write) this.background.follow(write, { source: 'store', key });
  }
}

/** A request may be given a response from its base scope, but never replaces one there. */
function isRival(variant: Variant, request: CacheRequest): boolean {
  return variant.response.scope === request.scope && variant.answers(request);
}
