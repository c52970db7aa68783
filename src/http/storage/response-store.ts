import type { Variant } from '../variant.js';

/** A URL's responses, the newest first. */
export type Variants = readonly Variant[];

/** Names an entry: a URL, in the shared cache or in that of one user or tenant. */
export interface EntryName {
  readonly url: string;
  readonly partition: string | undefined;
}

/** Where responses are kept. A store in memory answers at once, and any other with promises. */
export interface ResponseStore {
  /** Whether its last write, or a read since then, failed. */
  readonly isFailing: boolean;
  /** Never fails: what cannot be read is a miss. */
  read(name: EntryName): Variants | Promise<Variants>;
  /** Whether a response of this size could be kept. */
  hasRoom(name: EntryName, bytes: number): boolean;
  /** Replaces an entry's variants with what `change` makes of them. A later `read` sees the result. */
  update(name: EntryName, change: (variants: Variants) => Variants): Promise<void> | undefined;
  /** Removes a URL from every partition. */
  delete(url: string): Promise<void> | undefined;
  deleteByTag(tag: string): Promise<void> | undefined;
  clear(): Promise<void> | undefined;
}

export const NO_VARIANTS: Variants = [];

/** Each partition has entries of its own, so that users compete for room like any other keys. */
export function keyOf({ url, partition }: EntryName): string {
  return partition === undefined ? url : `${JSON.stringify(partition)} ${url}`;
}

/** The tag by which a URL's entries in all partitions are found. No response's tag has a space. */
export function tagOfUrl(url: string): string {
  return `url ${url}`;
}

/** An entry lasts as long as any of its variants, and has the tags of them all. */
export function entryOptions(
  { url, partition }: EntryName,
  variants: Variants,
  now: number,
): { ttl: number; tags: string[] } {
  const keptUntil = variants.reduce((latest, variant) => Math.max(latest, variant.keptUntil), now);
  const tags = new Set(variants.flatMap((variant) => variant.tags));
  if (partition !== undefined) tags.add(tagOfUrl(url));
  return { ttl: Math.ceil(keptUntil - now), tags: [...tags] };
}
