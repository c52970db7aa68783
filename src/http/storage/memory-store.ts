import type { Cache } from '../../cache/cache.js';
import { createCache } from '../../cache/create-cache.js';
import type { Clock } from '../../time/clock.js';
import type { Settings } from '../settings.js';
import {
  type EntryName,
  entryOptions,
  keyOf,
  NO_VARIANTS,
  type ResponseStore,
  tagOfUrl,
  type Variants,
} from './response-store.js';

/** Keeps responses ready to send, in a core cache that is bounded in bytes. */
export class MemoryStore implements ResponseStore {
  readonly isFailing = false;
  private readonly cache: Cache<string, Variants>;
  private readonly maximumBytes: number;
  private readonly clock: Clock;

  constructor({ maximumBytes, evictionPolicy, clock }: Settings) {
    this.cache = createCache({
      maximumWeight: maximumBytes,
      weigher: weigh,
      evictionPolicy,
      clock,
    });
    this.maximumBytes = maximumBytes;
    this.clock = clock;
  }

  read(name: EntryName): Variants {
    return this.cache.get(keyOf(name)) ?? NO_VARIANTS;
  }

  hasRoom(name: EntryName, bytes: number): boolean {
    return keyOf(name).length + bytes <= this.maximumBytes;
  }

  update(name: EntryName, change: (variants: Variants) => Variants): undefined {
    const key = keyOf(name);
    const variants = [...change(this.cache.peek(key) ?? NO_VARIANTS)];
    // An entry that outweighs the bound would be dropped whole, the newest variant included.
    while (variants.length > 0 && weigh(key, variants) > this.maximumBytes) variants.pop();
    if (variants.length === 0) this.cache.delete(key);
    else this.cache.set(key, variants, entryOptions(name, variants, this.clock.now()));
  }

  delete(url: string): undefined {
    this.cache.delete(url);
    this.cache.deleteByTag(tagOfUrl(url));
  }

  deleteByTag(tag: string): undefined {
    this.cache.deleteByTag(tag);
  }

  clear(): undefined {
    this.cache.clear();
  }
}

function weigh(key: string, variants: Variants): number {
  return variants.reduce((sum, variant) => sum + variant.bytes, key.length);
}
