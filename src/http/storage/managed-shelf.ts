import { describe } from '../../support/wording.js';
import type { BackingCache } from '../options.js';
import type { Settings } from '../settings.js';
import { Variant } from '../variant.js';
import { fromRecord, isLaterFormat, toRecord } from './record.js';
import { entryOptions, NO_VARIANTS, type Shelf, type Variants } from './shelf.js';

type Report = (error: unknown, url: string) => void;

/** Keeps responses as plain records in the user's cache. */
export class ManagedShelf implements Shelf {
  private readonly cache: BackingCache;
  private readonly settings: Settings;
  private readonly report: Report;
  /** Keeps a private cache's responses from a shared one that was given the same `cache`. */
  private readonly prefix: string;
  /** Each URL's last unfinished write. Writes take turns, so that none undoes another. */
  private readonly writes = new Map<string, Promise<void>>();
  /** A record that the cache holds in memory is parsed once. */
  private readonly parsed = new WeakMap<object, Variants>();

  constructor(cache: BackingCache, settings: Settings, report: Report) {
    this.cache = cache;
    this.settings = settings;
    this.report = report;
    this.prefix = settings.shared ? '' : 'private:';
  }

  async read(url: string): Promise<Variants> {
    await this.writes.get(url);
    try {
      return await this.load(url);
    } catch (error) {
      this.report(error, url);
      return NO_VARIANTS;
    }
  }

  update(url: string, change: (variants: Variants) => Variants): Promise<void> {
    return this.inTurn(url, async () => {
      const variants = change(await this.load(url));
      if (variants.length === 0) return this.cache.delete(this.prefix + url);
      const record = toRecord(variants.map((variant) => variant.response));
      this.parsed.set(record, variants);
      const options = entryOptions(variants, this.settings.clock.now());
      return this.cache.set(this.prefix + url, record, options);
    });
  }

  delete(url: string): Promise<void> {
    return this.inTurn(url, async () => this.cache.delete(this.prefix + url));
  }

  async deleteByTag(tag: string): Promise<void> {
    await Promise.all(this.writes.values());
    await this.cache.deleteByTag(tag);
  }

  async clear(): Promise<void> {
    await Promise.all(this.writes.values());
    await this.cache.clear();
  }

  private async load(url: string): Promise<Variants> {
    const record = (await this.cache.get(this.prefix + url)) as object | undefined;
    if (record === undefined || isLaterFormat(record)) return NO_VARIANTS;
    const known = this.parsed.get(record);
    if (known) return known;

    const variants = fromRecord(record)?.map((response) => new Variant(response, this.settings));
    if (variants) {
      this.parsed.set(record, variants);
      return variants;
    }
    const problem = `The cache held ${describe(record)} that is not a stored response.`;
    this.report(new TypeError(`${problem} Give HTTP responses a cache of their own.`), url);
    await this.cache.delete(this.prefix + url);
    return NO_VARIANTS;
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
