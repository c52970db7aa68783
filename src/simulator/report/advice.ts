// Which of the sizes tried to recommend, and in what words.
import type { TraceSummary } from '../recording.js';
import { formatCount, formatPercent } from '../text.js';
import type { Grid } from './grid.js';

/** Past this share of an unbounded cache's hits, no amount of memory has much left to buy. */
const ENOUGH = 0.95;
/**
 * A trace with a long tail reaches `ENOUGH` only by holding most of its keys, which says more of
 * its length than of the traffic. A smaller size with this share is then the better advice.
 */
const NEARLY = 0.9;
const MOST_KEYS = 0.5;
/** Short of that, a smaller size with this share is still worth a mention. */
const MUCH = 2 / 3;

export interface Advice {
  /** The size to choose, if one of those tried is large enough. */
  enoughSize: number | undefined;
  advice: string;
}

export function advise(grid: Grid, summary: TraceSummary): Advice {
  const { sizes, series, ceiling } = grid;
  if (ceiling === 0) return { enoughSize: undefined, advice: explainNoHits(summary) };

  const { policy, rates } = series.find(({ policy }) => policy !== 'optimal') ?? series[0];
  const name = (index: number) => nameSize(grid, sizes[index]);
  const compare = (index: number) =>
    `${policy} hits ${formatPercent(rates[index])} there, ` +
    `and a cache with no bound would hit ${formatPercent(ceiling)}.`;

  const enough = rates.findIndex((rate) => rate >= ENOUGH * ceiling);
  if (enough < 0) {
    const last = sizes.length - 1;
    return {
      enoughSize: undefined,
      advice: `There is more to gain past ${name(last)}: ${compare(last)}`,
    };
  }

  const everything = summary.footprint - summary.reloadedWeight;
  const nearly = rates.findIndex((rate) => rate >= NEARLY * ceiling);
  if (sizes[enough] > MOST_KEYS * everything && nearly < enough && sizes[nearly] < everything) {
    const cost = sizes[enough] >= everything ? 'every key' : 'most keys';
    return {
      enoughSize: sizes[nearly],
      advice: `${name(nearly)} does nearly as well as caching ${cost}: ${compare(nearly)}`,
    };
  }
  const smaller = enough - 1;
  const alternative =
    sizes[enough] >= everything && rates[smaller] >= MUCH * ceiling
      ? ` That is room for every key; ${name(smaller)} hits ${formatPercent(rates[smaller])}.`
      : '';
  return {
    enoughSize: sizes[enough],
    advice: `More memory buys little past ${name(enough)}: ${compare(enough)}${alternative}`,
  };
}

/** The option takes a plain number, so a size in bytes is given both ways. */
function nameSize({ sizeLabel, formatSize }: Grid, size: number): string {
  const [plain, inUnits] = [formatCount(size), formatSize(size)];
  return `${sizeLabel} ${plain}${inUnits === plain || size < 1000 ? '' : ` (${inUnits})`}`;
}

function explainNoHits({ remarks, reloads }: TraceSummary): string {
  if (remarks.keysHaveTimes)
    return 'No two keys are the same, as is to be expected if they have times in them.';
  if (reloads > 0) return 'No key is read twice without being deleted in between, so none hits.';
  if (remarks.hasWrites)
    return 'No key is read twice, so only a cache that writes fill could help.';
  return 'No key is requested twice, so no cache can help.';
}
