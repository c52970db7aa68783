// What every store must do. Each store's own tests run this over each way of connecting to it.
import { describe } from 'vitest';
import { changes } from './changes.js';
import { compressing } from './compressing.js';
import { expiring } from './expiring.js';
import { lateTags } from './late-tags.js';
import { lifetimes } from './lifetimes.js';
import { listing } from './listing.js';
import { records } from './records.js';
import { sharing } from './sharing.js';
import type { Site } from './site.js';

export type { Site };

const REQUIRED = { records, changes, lifetimes, sharing };
/** What the `Store` interface lets a store do without. */
const OPTIONAL = { expiring, listing, lateTags, compressing };

export function conformance(createSite: () => Site, lacks: (keyof typeof OPTIONAL)[] = []): void {
  for (const [name, suite] of Object.entries({ ...REQUIRED, ...OPTIONAL })) {
    if (!lacks.includes(name as never)) describe(name, () => suite(createSite));
  }
}
