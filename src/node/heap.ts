import { constants, type NodeGCPerformanceDetail, PerformanceObserver } from 'node:perf_hooks';
import { getHeapSpaceStatistics, getHeapStatistics } from 'node:v8';
import { resourceLimits } from 'node:worker_threads';

const MEGABYTE = 2 ** 20;
const LIMIT_FLAG = /--max[-_]old[-_]space[-_]size[= ](\d+)/g;

/** The share of the old generation's limit that is in use. A process dies when it reaches 1. */
export function heapUse(): number {
  const old = getHeapSpaceStatistics().filter((space) => !space.space_name.startsWith('new_'));
  return old.reduce((sum, space) => sum + space.space_used_size, 0) / oldGenerationLimit();
}

/** Calls back after each full collection, with the time when it began. Returns its cancel. */
export function afterFullCollections(callback: (startedAt: number) => void): () => void {
  const observer = new PerformanceObserver((list) => {
    const last = list.getEntries().findLast((entry) => {
      const { kind } = (entry as unknown as { detail: NodeGCPerformanceDetail }).detail;
      return kind === constants.NODE_PERFORMANCE_GC_MAJOR;
    });
    if (last) callback(last.startTime);
  });
  observer.observe({ type: 'gc' });
  return () => observer.disconnect();
}

/** V8 reports only a limit that includes the young generation, which can be most of a small heap. */
function oldGenerationLimit(): number {
  const flags = [process.env.NODE_OPTIONS, ...process.execArgv].join(' ');
  const flag = [...flags.matchAll(LIMIT_FLAG)].at(-1)?.[1];
  const megabytes = Number(flag) || resourceLimits.maxOldGenerationSizeMb || Infinity;
  return Math.min(megabytes * MEGABYTE, getHeapStatistics().heap_size_limit);
}
