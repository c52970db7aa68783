import {
  constants,
  type NodeGCPerformanceDetail,
  type PerformanceEntry,
  PerformanceObserver,
} from 'node:perf_hooks';
import { getHeapSpaceStatistics, getHeapStatistics } from 'node:v8';
import { resourceLimits } from 'node:worker_threads';

const MEGABYTE = 2 ** 20;
/** A young generation of 16 MB, promoted whole, with its pages half empty. */
const LONGEST_STRIDE = 32 * MEGABYTE;
const LIMIT_FLAG = /--max[-_]old[-_]space[-_]size[= ](\d+)/g;

/** Shares of the old generation's limit. A process dies when either has to pass 1. */
export interface HeapUse {
  /** What objects take, garbage included. */
  readonly used: number;
  /** What their pages take. Values of about 90 KB leave a third of each page empty. */
  readonly committed: number;
  /** What the pages can grow by between two collections. */
  readonly stride: number;
}

/** It is fixed for the life of a thread, and wanted after every collection. */
let knownLimit: number | undefined;

export function heapUse(): HeapUse {
  const old = getHeapSpaceStatistics().filter((space) => !space.space_name.startsWith('new_'));
  knownLimit ??= oldGenerationLimit();
  return {
    used: old.reduce((sum, space) => sum + space.space_used_size, 0) / knownLimit,
    committed: old.reduce((sum, space) => sum + space.space_size, 0) / knownLimit,
    stride: LONGEST_STRIDE / knownLimit,
  };
}

/** Calls back after collections, with the time when a full one among them began. Returns its cancel. */
export function afterCollections(callback: (fullAt: number | undefined) => void): () => void {
  const observer = new PerformanceObserver((list) => {
    callback(list.getEntries().findLast(isFull)?.startTime);
  });
  observer.observe({ type: 'gc' });
  return () => observer.disconnect();
}

function isFull(entry: PerformanceEntry & { detail?: NodeGCPerformanceDetail }): boolean {
  return entry.detail?.kind === constants.NODE_PERFORMANCE_GC_MAJOR;
}

/** V8 reports only a limit that includes the young generation, which can be most of a small heap. */
function oldGenerationLimit(): number {
  const flags = [process.env.NODE_OPTIONS, ...process.execArgv].join(' ');
  const flag = [...flags.matchAll(LIMIT_FLAG)].at(-1)?.[1];
  const megabytes = Number(flag) || resourceLimits.maxOldGenerationSizeMb || Infinity;
  return Math.min(megabytes * MEGABYTE, getHeapStatistics().heap_size_limit);
}
