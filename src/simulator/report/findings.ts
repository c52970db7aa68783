// What a run found, in the words and figures that the terminal and the page both show.
import type { TraceSummary } from '../recording.js';
import type { Result } from '../simulate.js';
import { countOf, formatBytes, formatCompact, formatCount, formatPercent } from '../text.js';
import { type Advice, advise } from './advice.js';
import type { Grid } from './grid.js';

/** The policies whose names do not say what they are. */
const MEANINGS: Partial<Record<string, string>> = {
  adaptive:
    "adaptive is Cortado's default policy, which weighs how often and how lately keys are used.",
  optimal:
    'optimal knows the future, so it is not a policy to choose but a limit that none can pass.',
};

export interface Findings extends Advice {
  traceNames: readonly string[];
  description: string;
  /** What was assumed in reading the trace. */
  caveats: string[];
  grids: Grid[];
  /** What the less familiar policies are. */
  glossary: string;
  /** The tables' footnotes. */
  notes: string[];
}

export function interpret(
  traceNames: readonly string[],
  summary: TraceSummary,
  results: readonly Result[],
  inBytes = summary.weighsBytes,
): Findings {
  const { requests, distinctKeys, requestedWeight, footprint, weighted } = summary;
  const sizes = [...new Set(results.map(({ size }) => size))];
  const policies = [...new Set(results.map(({ policy }) => policy))];
  const formatSize = inBytes ? formatBytes : formatCount;
  const grid = (title: string, ceiling: number, rateOf: (result: Result) => number): Grid => ({
    title,
    sizeLabel: weighted ? 'maximumWeight' : 'maximumSize',
    sizes,
    formatSize,
    formatTick: inBytes ? formatBytes : formatCompact,
    ceiling,
    series: policies.map((policy) => {
      const own = results.filter((result) => result.policy === policy);
      return { policy, label: own[0].upperBound ? `${policy}*` : policy, rates: own.map(rateOf) };
    }),
  });

  const grids = [grid('Hit rate', 1 - distinctKeys / requests, ({ hitRate }) => hitRate)];
  if (weighted) {
    const ceiling = 1 - footprint / requestedWeight;
    grids.push(grid('Hit rate by weight', ceiling, ({ weightedHitRate = 0 }) => weightedHitRate));
  }
  const notes = results.some(({ upperBound }) => upperBound)
    ? [
        '* With weights, optimal is an upper bound: no cache can beat it, and even the best may fall well short.',
      ]
    : [];
  return {
    traceNames,
    description: describe(summary, formatSize),
    caveats: summary.remarks.caveats,
    grids,
    ...advise(grids[0], summary),
    glossary: policies.flatMap((policy) => MEANINGS[policy] ?? []).join(' '),
    notes,
  };
}

function describe(summary: TraceSummary, formatSize: Grid['formatSize']): string {
  const { requests, distinctKeys, reloads, weighted, footprint, reloadedWeight, formats } = summary;
  const weighing = weighted ? ` weighing ${formatSize(footprint - reloadedWeight)} in all` : '';
  const keys = countOf(distinctKeys - reloads, 'distinct key');
  const read = `${countOf(requests, 'request')} for ${keys}${weighing}, read as ${formats.join(' and ')}.`;
  return [read, ...summary.remarks.omissions].join(' ');
}

/** A grid as rows of text, headings first. */
export function tabulate({ sizeLabel, sizes, formatSize, series }: Grid): string[][] {
  // Sizes that are close may round to the same text.
  const labels = sizes.map(formatSize);
  const areDistinct = new Set(labels).size === sizes.length;
  return [
    [sizeLabel, ...series.map(({ label }) => label)],
    ...sizes.map((size, row) => [
      areDistinct ? labels[row] : formatCount(size),
      ...series.map(({ rates }) => formatPercent(rates[row])),
    ]),
  ];
}
