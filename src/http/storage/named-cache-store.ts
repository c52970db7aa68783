import { describe } from '../../support/wording.js';
import type { BackingCache } from '../options.js';
import { type Settings, settingsFor } from '../settings.js';
import { Variant } from '../variant.js';
import { fromRecord, isLaterFormat, toRecord } from './record.js';
import {
  type EntryName,
  entryOptions,
  keyOf,
  NO_VARIANTS,
  type ResponseStore,
  tagOfUrl,
  type Variants,
} from './response-store.js';

type Report = (error: unknown, url: string) => void;

/** Bounds the memory that a long outage takes. */
const MOST_UNDELETED = 10_000;

/** Keeps responses as plain records in the user's cache. */
export class NamedCacheStore implements ResponseStore {
  isFailing = false;
  private readonly cache: BackingCache;
  private readonly settings: Settings;
  private readonly report: Report;
  /** Keeps a private cache's responses from a shared one that was given the same `cache`. */
  private readonly prefix: string;
  /** Each entry's last unfinished write. Writes are queued, so that none undoes another. */
  private readonly writes = new Map<string, Promise<void>>();
  /** Each URL's last unfinished deletion, which is queued behind the writes of all its entries. */
  private readonly deletions = new Map<string, Promise<void>>();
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

  async read(name: EntryName): Promise<Variants> {
    const { url } = name;
    const key = keyOf(name);
    if (this.undeleted.size > 0) void this.retryDeletions();
    const pending = this.undeleted.has(url) ? undefined : this.pending(key, url);
    if (pending) await pending;
    if (this.undeleted.has(url)) return NO_VARIANTS;
    try {
      const variants = this.parse(await this.cache.get(this.prefix + key), name);
      if (!variants) await this.cache.delete(this.prefix + key);
      return variants ?? NO_VARIANTS;
    } catch (error) {
      this.isFailing = true;
      this.report(error, url);
      return NO_VARIANTS;
    }
  }

  /** The cache's bound is its own affair. */
  hasRoom(): boolean {
    return true;
  }

  update(name: EntryName, change: (variants: Variants) => Variants): Promise<void> {
    const { url } = name;
    const key = keyOf(name);
    return enqueue(this.writes, key, this.pending(key, url), async () => {
      try {
        // One atomic change. A `get` may give this node's copy of what another has since purged or
        // added to, and a `set` would then undo that.
        await this.cache.invoke(this.prefix + key, (entry) => {
          const current = this.undeleted.has(url) ? undefined : this.parse(entry.value, name);
          const variants = change(current ?? NO_VARIANTS);
          if (variants.length === 0) return entry.delete();
          const record = toRecord(variants.map((variant) => variant.response));
          this.parsed.set(record, variants);
          return entry.set(record, entryOptions(name, variants, this.settings.clock.now()));
        });
      } catch (error) {
        this.isFailing = true;
        throw error;
      }
      this.isFailing = false;
      // With partitions, the URL has other entries that are still to go.
      if (!this.settings.keyBy) this.undeleted.delete(url);
    });
  }

  delete(url: string): Promise<void> {
    const writes = [...this.writes].filter(([key]) => key.endsWith(url)).map(([, write]) => write);
    const earlier = Promise.all([...writes, this.deletions.get(url)]);
    return enqueue(this.deletions, url, earlier, async () => {
      try {
        await this.cache.delete(this.prefix + url);
        // Also without `keyBy`, which another user of the same cache may have.
        await this.cache.deleteByTag(tagOfUrl(url));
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

  /** The changes to an entry that are under way, if there are any. It never rejects. */
  private pending(key: string, url: string): Promise<unknown> | undefined {
    const [write, deletion] = [this.writes.get(key), this.deletions.get(url)];
    return write && deletion ? Promise.all([write, deletion]) : (write ?? deletion);
  }

  /** The variants in a value of the cache, or `undefined` if it has no business there. */
  private parse(value: unknown, { url, partition }: EntryName): Variants | undefined {
    if (value === undefined) return NO_VARIANTS;
    const record = value as object;
    const known = this.parsed.get(record);
    if (known) return known;

    const settings = settingsFor(partition, this.settings);
    const variants = fromRecord(record)?.map((response) => new Variant(response, settings));
    if (variants) {
      this.parsed.set(record, variants);
      return variants;
    }
    if (isLaterFormat(value)) return NO_VARIANTS;
    const problem = `The cache held ${describe(record)} that is not a stored response.`;
    this.report(new TypeError(`${problem} Give HTTP responses a cache of their own.`), url);
    return undefined;
  }

  /** Never rejects. Traffic drives it, so that a closed cache dequeues no timer behind. */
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
}

/** Makes a change after the `earlier` ones, and is the key's entry in `tails` until it is over. */
async function enqueue(
  tails: Map<string, Promise<void>>,
  key: string,
  earlier: Promise<unknown> | undefined,
  change: () => Promise<unknown>,
): Promise<void> {
  const result = Promise.resolve(earlier).then(change);
  const dequeue = (): void => {
    if (tails.get(key) === tail) tails.delete(key);
  };
  const tail = result.then(dequeue, dequeue);
  tails.set(key, tail);
  await result;
}
