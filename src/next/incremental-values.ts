// The shapes of what Next.js gives its `cacheHandler`, and of what it expects back.

import type { IncrementalEntry, IncrementalValue, SetContext } from './contracts.js';
import { now } from './time.js';

export function tagsOfPage(value: IncrementalValue | null): string[] {
  const tags = value?.headers?.['x-next-cache-tags'];
  return typeof tags === 'string' ? tags.split(',') : [];
}

/** The value as Next.js's own cache would read it back from disk. */
export function storable(
  value: IncrementalValue | null,
  { isFallback, isRoutePPREnabled }: SetContext,
): IncrementalValue | null {
  // Props may hold instances of classes, which a store refuses and the browser gets as JSON.
  if (value?.kind === 'PAGES' || value?.kind === 'REDIRECT')
    return JSON.parse(JSON.stringify(value));
  // The payload of a page with holes is cut short, and must not be sent to a navigation.
  const hasHoles = isFallback || (isRoutePPREnabled && value?.postponed != null);
  return value?.kind === 'APP_PAGE' && hasHoles ? { ...value, rscData: undefined } : value;
}

// A handler cannot say that an entry is stale. Next.js works that out from its age.

export function asStaleFetch(entry: IncrementalEntry, revalidate: number): IncrementalEntry {
  return { ...entry, lastModified: now() - Math.min(revalidate + 1, 2 ** 32) * 1000 };
}

/** The shortest lifetime that Next.js takes, which also keeps a CDN from holding on to the page. */
export function asStalePage(entry: IncrementalEntry): IncrementalEntry {
  const cacheControl = { revalidate: 1, expire: entry.cacheControl?.expire };
  return { ...entry, lastModified: now() - 1001, cacheControl };
}
