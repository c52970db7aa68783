import type { Variant } from '../variant.js';

/** A URL's responses, the newest first. */
export type Variants = readonly Variant[];

/** Where responses are kept. A shelf in memory answers at once, and any other with promises. */
export interface Shelf {
  /** Never fails: what cannot be read is a miss. */
  read(url: string): Variants | Promise<Variants>;
  /** Replaces a URL's variants with what `change` makes of them. A later `read` sees the result. */
  update(url: string, change: (variants: Variants) => Variants): Promise<void> | undefined;
  delete(url: string): Promise<void> | undefined;
  deleteByTag(tag: string): Promise<void> | undefined;
  clear(): Promise<void> | undefined;
}

export const NO_VARIANTS: Variants = [];

/** A URL is one entry, which lasts as long as any of its variants and has the tags of them all. */
export function entryOptions(variants: Variants, now: number): { ttl: number; tags: string[] } {
  const keptUntil = variants.reduce((latest, variant) => Math.max(latest, variant.keptUntil), now);
  return {
    ttl: Math.ceil(keptUntil - now),
    tags: [...new Set(variants.flatMap((variant) => variant.tags))],
  };
}
