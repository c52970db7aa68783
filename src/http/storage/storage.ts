import { checkString } from '../../support/checks.js';
import type { Background } from '../background.js';
import type { CacheRequest } from '../messages.js';
import type { HttpCacheControls } from '../options.js';
import type { Settings } from '../settings.js';
import { keysToPurge } from '../urls.js';
import type { Variant } from '../variant.js';
import { ManagedShelf } from './managed-shelf.js';
import { MemoryShelf } from './memory-shelf.js';
import { PurgeLog } from './purge-log.js';
import type { Shelf, Variants } from './shelf.js';

/** The stored responses: which a new one replaces, and what purges remove. */
export class Storage {
  readonly purges = new PurgeLog();
  private readonly shelf: Shelf;
  private readonly settings: Settings;
  private readonly background: Background;

  constructor(settings: Settings, background: Background) {
    const report = (error: unknown, key: string): void =>
      background.report(error, { source: 'store', key });
    const { cache } = settings;
    this.shelf = cache ? new ManagedShelf(cache, settings, report) : new MemoryShelf(settings);
    this.settings = settings;
    this.background = background;
  }

  read(url: string): Variants | Promise<Variants> {
    return this.shelf.read(url);
  }

  /** Stores a response in place of the others to its request, and calls back with whether it did. */
  add(request: CacheRequest, variant: Variant, done: (isStored: boolean) => void): void {
    const { clock, maxVariants } = this.settings;
    const { requestedAt } = variant.response;
    const write = this.shelf.update(request.url, (variants) => {
      const rivals = variants.filter((other) => other.answers(request));
      // Responses may overtake each other, and the one asked for last has the later news.
      if (rivals.some((rival) => rival.response.requestedAt > requestedAt)) return variants;
      const now = clock.now();
      const others = variants.filter((other) => !rivals.includes(other) && other.keptUntil > now);
      return [variant, ...others].slice(0, maxVariants);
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
    const write = this.shelf.update(request.url, (variants) => variants.filter(isKept));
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
        await this.shelf.deleteByTag(tag);
      },
      purgeAll: async () => {
        this.purges.addEverything();
        await this.shelf.clear();
      },
    };
  }

  private purgeKey(url: string): Promise<void> | undefined {
    this.purges.addUrl(url);
    return this.shelf.delete(url);
  }

  private follow(write: Promise<void> | undefined, key: string): void {
    if (write) this.background.follow(write, { source: 'store', key });
  }
}
