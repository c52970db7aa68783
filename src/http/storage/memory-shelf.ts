import type { Cache } from '../../cache/cache.js';
import { createCache } from '../../cache/create-cache.js';
import type { Clock } from '../../time/clock.js';
import type { Settings } from '../settings.js';
import { entryOptions, NO_VARIANTS, type Shelf, type Variants } from './shelf.js';

/** Keeps responses ready to send, in a core cache that is bounded in bytes. */
export class MemoryShelf implements Shelf {
  private readonly cache: Cache<string, Variants>;
  private readonly maximumBytes: number;
  private readonly clock: Clock;

  constructor({ maximumBytes, clock }: Settings) {
    this.cache = createCache({ maximumWeight: maximumBytes, weigher: weigh, clock });
    this.maximumBytes = maximumBytes;
    this.clock = clock;
  }

  read(url: string): Variants {
    return this.cache.get(url) ?? NO_VARIANTS;
  }

  update(url: string, change: (variants: Variants) => Variants): undefined {
    const variants = [...change(this.cache.peek(url) ?? NO_VARIANTS)];
    // An entry that outweighs the bound would be dropped whole, the newest variant included.
    while (variants.length > 0 && weigh(url, variants) > this.maximumBytes) variants.pop();
    if (variants.length === 0) this.cache.delete(url);
    else this.cache.set(url, variants, entryOptions(variants, this.clock.now()));
  }

  delete(url: string): undefined {
    this.cache.delete(url);
  }

  deleteByTag(tag: string): undefined {
    this.cache.deleteByTag(tag);
  }

  clear(): undefined {
    this.cache.clear();
  }
}

function weigh(url: string, variants: Variants): number {
  return variants.reduce((sum, variant) => sum + variant.bytes, url.length);
}
