// What a run found, in the words and figures that the terminal and the page both show.
import type { TraceSummary } from '../recording.js';
import type { PolicyName, Result } from '../simulate.js';
import { countOf, formatCount, formatPercent } from '../text.js';

/** Past this share of an unbounded cache's hits, no amount of memory has much left to buy. */
const ENOUGH = 0.95;

/** One measure of success, for every policy at every size. */
export interface Grid {
  title: string;
  sizeLabel: string;
  /** Ascending. */
  sizes: number[];
  series: { policy: PolicyName; label: string; rates: number[] }[];
  /** The rate of a cache that never evicts. */
  ceiling: number;
}

export interface Findings {
  traceNames: readonly string[];
  description: string;
  grids: Grid[];
  /** The size past which more memory buys little, if one of those tried is large enough. */
  enoughSize: number | undefined;
  advice: string;
  /** What a reader has to know to trust the figures. */
  notes: string[];
}

export function interpret(
  traceNames: readonly string[],
  summary: TraceSummary,
  results: readonly Result[],
): Findings {
  const { requests, distinctKeys, requestedWeight, footprint, weighted } = summary;
  const sizes = [...new Set(results.map(({ size }) => size))];
  const policies = [...new Set(results.map(({ policy }) => policy))];
  const grid = (title: string, ceiling: number, rateOf: (result: Result) => number): Grid => ({
    title,
    sizeLabel: weighted ? 'maximumWeight' : 'maximumSize',
    sizes,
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
  return { traceNames, description: describe(summary), grids, ...advise(grids[0]), notes };
}

function describe(summary: TraceSummary): string {
  const { requests, distinctKeys, weighted, footprint, formats, skipped } = summary;
  const weighing = weighted ? ` weighing ${formatCount(footprint)} in all` : '';
  return (
    `${countOf(requests, 'request')} for ${countOf(distinctKeys, 'distinct key')}${weighing}, ` +
    `read as ${formats.join(' and ')}.${skipped > 0 ? ` ${describeSkipped(summary)}` : ''}`
  );
}

export function describeSkipped({ skipped, weighted }: TraceSummary): string {
  const counted = weighted ? 'GET requests answered with 200' : 'GET and HEAD requests';
  return `Left out ${countOf(skipped, 'line')}: only ${counted} count.`;
}

function advise(grid: Grid): Pick<Findings, 'enoughSize' | 'advice'> {
  const { sizes, sizeLabel, series, ceiling } = grid;
  if (ceiling === 0) {
    return { enoughSize: undefined, advice: 'No key is requested twice, so no cache can help.' };
  }
  const { policy, rates } = series.find(({ policy }) => policy !== 'optimal') ?? series[0];
  const enough = rates.findIndex((rate) => rate >= ENOUGH * ceiling);
  const shown = enough < 0 ? sizes.length - 1 : enough;
  const size = `${sizeLabel} ${formatCount(sizes[shown])}`;
  const comparison =
    `${policy} hits ${formatPercent(rates[shown])} there, ` +
    `and a cache with no bound would hit ${formatPercent(ceiling)}.`;
  return enough < 0
    ? { enoughSize: undefined, advice: `There is more to gain past ${size}: ${comparison}` }
    : { enoughSize: sizes[enough], advice: `More memory buys little past ${size}: ${comparison}` };
}

/** A grid as rows of text, headings first. */
export function tabulate({ sizeLabel, sizes, series }: Grid): string[][] {
  return [
    [sizeLabel, ...series.map(({ label }) => label)],
    ...sizes.map((size, row) => [
      formatCount(size),
      ...series.map(({ rates }) => formatPercent(rates[row])),
    ]),
  ];
}
