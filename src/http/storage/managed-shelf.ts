import { describe } from '../../support/wording.js';
import type { BackingCache } from '../options.js';
import type { Settings } from '../settings.js';
import { Variant } from '../variant.js';
import { fromRecord, isLaterFormat, toRecord } from './record.js';
import { entryOptions, NO_VARIANTS, type Shelf, type Variants } from './shelf.js';

type Report = (error: unknown, url: string) => void;

/** Bounds the memory that a long outage takes. */
const MOST_UNDELETED = 10_000;

/** Keeps responses as plain records in the user's cache. */
export class ManagedShelf implements Shelf {
  private readonly cache: BackingCache;
  private readonly settings: Settings;
  private readonly report: Report;
  /** Keeps a private cache's responses from a shared one that was given the same `cache`. */
  private readonly prefix: string;
  /** Each URL's last unfinished write. Writes take turns, so that none undoes another. */
  private readonly writes = new Map<string, Promise<void>>();
  /** URLs whose deletion failed. The store would serve their old responses once it was back. */
  private readonly undeleted = new Set<string>();
  private isRetrying = false;
  /** A record that the cache holds in memory is parsed once. */
  private readonly parsed = new WeakMap<object, Variants>();

  constructor(cache: BackingCache, settings: Settings, report: Report) {
    this.cache = cache;
    this.settings = settings;
    this.report = report;
    this.prefix = settings.shared ? '' : 'private:';
  }

  async read(url: string): Promise<Variants> {
    if (this.undeleted.size > 0) void this.retryDeletions();
    if (!this.undeleted.has(url)) await this.writes.get(url);
    if (this.undeleted.has(url)) return NO_VARIANTS;
    try {
      const variants = this.parse(await this.cache.get(this.prefix + url), url);
      if (!variants) await this.cache.delete(this.prefix + url);
      return variants ?? NO_VARIANTS;
    } catch (error) {
      this.report(error, url);
      return NO_VARIANTS;
    }
  }

  update(url: string, change: (variants: Variants) => Variants): Promise<void> {
    return this.inTurn(url, async () => {
      // One atomic change. A `get` may give this node's copy of what another has since purged or
      // added to, and a `set` would then undo that.
      await this.cache.invoke(this.prefix + url, (entry) => {
        const current = this.undeleted.has(url) ? undefined : this.parse(entry.value, url);
        const variants = change(current ?? NO_VARIANTS);
        if (variants.length === 0) return entry.delete();
        const record = toRecord(variants.map((variant) => variant.response));
        this.parsed.set(record, variants);
        return entry.set(record, entryOptions(variants, this.settings.clock.now()));
      });
      this.undeleted.delete(url);
    });
  }

  delete(url: string): Promise<void> {
    return this.inTurn(url, async () => {
      try {
        await this.cache.delete(this.prefix + url);
        this.undeleted.delete(url);
      } catch (error) {
        if (this.undeleted.size < MOST_UNDELETED) this.undeleted.add(url);
        throw error;
      }
    });
  }

  async deleteByTag(tag: string): Promise<void> {
    await Promise.all(this.writes.values());
    await this.cache.deleteByTag(tag);
  }

  async clear(): Promise<void> {
    await Promise.all(this.writes.values());
    await this.cache.clear();
  }

  /** The variants in a value of the cache, or `undefined` if it has no business there. */
  private parse(value: unknown, url: string): Variants | undefined {
    if (value === undefined || isLaterFormat(value)) return NO_VARIANTS;
    const record = value as object;
    const known = this.parsed.get(record);
    if (known) return known;

    const variants = fromRecord(record)?.map((response) => new Variant(response, this.settings));
    if (variants) {
      this.parsed.set(record, variants);
      return variants;
    }
    const problem = `The cache held ${describe(record)} that is not a stored response.`;
    this.report(new TypeError(`${problem} Give HTTP responses a cache of their own.`), url);
    return undefined;
  }

  /** Never rejects. Traffic drives it, so that a closed cache leaves no timer behind. */
  private async retryDeletions(): Promise<void> {
    if (this.isRetrying) return;
    this.isRetrying = true;
    try {
      for (const url of this.undeleted) await this.delete(url);
    } catch {
      // The first failure was reported, and the next read tries again.
    } finally {
      this.isRetrying = false;
    }
  }

  private async inTurn(url: string, write: () => Promise<unknown>): Promise<void> {
    const result = (this.writes.get(url) ?? Promise.resolve()).then(write);
    const leave = (): void => {
      if (this.writes.get(url) === turn) this.writes.delete(url);
    };
    const turn = result.then(leave, leave);
    this.writes.set(url, turn);
    await result;
  }
}
