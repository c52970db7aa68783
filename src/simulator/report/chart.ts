// Hit rate against size as SVG. Sizes are on a logarithmic axis, since they span decades.
import { formatCompact, formatCount, formatPercent } from '../text.js';
import type { Grid } from './findings.js';
import { html, type Markup } from './markup.js';

const WIDTH = 860;
const HEIGHT = 420;
const PLOT = { left: 52, right: WIDTH - 24, top: 28, bottom: HEIGHT - 52 };
/** The least distance between two labels on the size axis. */
const LABEL_WIDTH = 44;

type Scale = (value: number) => number;

export function renderChart(grid: Grid, enoughSize: number | undefined): Markup {
  const { title, sizes, series, ceiling } = grid;
  const rateTicks = chooseRateTicks(Math.max(ceiling, ...series.flatMap(({ rates }) => rates)));
  const y = linearScale(0, Math.max(...rateTicks), PLOT.bottom, PLOT.top);
  const logSizes = sizes.map(Math.log);
  const logScale = linearScale(logSizes[0], Math.max(...logSizes), PLOT.left + 16, PLOT.right - 16);
  const x: Scale = (size) => logScale(Math.log(size));

  return html`<svg viewBox="0 0 ${WIDTH} ${HEIGHT}" role="img" aria-label="${title} against size">
${rateTicks.map((rate) => renderRateTick(rate, y(rate)))}
${renderSizeAxis(grid, x)}
<path class="guide" d="M${PLOT.left} ${y(ceiling)}H${PLOT.right}"/>
<text x="${PLOT.left + 6}" y="${y(ceiling) - 6}">no bound: ${formatPercent(ceiling)}</text>
${enoughSize === undefined ? '' : renderEnough(x(enoughSize))}
${series.toReversed().map((line) => renderSeries(line, sizes, x, y))}
</svg>`;
}

function linearScale(from: number, to: number, start: number, end: number): Scale {
  return (value) => {
    const share = from === to ? 0.5 : (value - from) / (to - from);
    return Math.round(10 * (start + share * (end - start))) / 10;
  };
}

/** Round percentages from zero to at least `highest`. */
function chooseRateTicks(highest: number): number[] {
  const step = [1, 2, 5, 10].find((percent) => highest * 100 <= 6 * percent) ?? 20;
  const steps = Math.max(1, Math.ceil((highest * 100) / step));
  return Array.from({ length: steps + 1 }, (_, index) => (index * step) / 100);
}

function renderRateTick(rate: number, y: number): Markup {
  return html`<path class="rule" d="M${PLOT.left} ${y}H${PLOT.right}"/>
<text x="${PLOT.left - 8}" y="${y + 4}" text-anchor="end">${Math.round(rate * 100)}%</text>`;
}

function renderSizeAxis({ sizes, sizeLabel }: Grid, x: Scale): Markup {
  const labelled = [sizes[0]];
  for (const size of sizes) {
    if (x(size) - x(labelled[labelled.length - 1]) >= LABEL_WIDTH) labelled.push(size);
  }
  const label = (text: string, center: number, drop: number) =>
    html`<text x="${center}" y="${PLOT.bottom + drop}" text-anchor="middle">${text}</text>`;
  return html`${labelled.map((size) => label(formatCompact(size), x(size), 20))}
${label(`${sizeLabel} (logarithmic)`, (PLOT.left + PLOT.right) / 2, 44)}`;
}

function renderEnough(x: number): Markup {
  const anchor = x > WIDTH / 2 ? 'end' : 'start';
  return html`<path class="guide" d="M${x} ${PLOT.top}V${PLOT.bottom}"/>
<text x="${anchor === 'end' ? x - 6 : x + 6}" y="${PLOT.bottom - 8}" text-anchor="${anchor}">little to gain past here</text>`;
}

function renderSeries(series: Grid['series'][number], sizes: number[], x: Scale, y: Scale): Markup {
  const { policy, label, rates } = series;
  const points = sizes.map((size, index) => `${x(size)},${y(rates[index])}`);
  const dots = sizes.map((size, index) => {
    const tooltip = `${label} at ${formatCount(size)}: ${formatPercent(rates[index])}`;
    return html`<circle cx="${x(size)}" cy="${y(rates[index])}" r="3.5"><title>${tooltip}</title></circle>`;
  });
  return html`<g class="series ${policy}"><polyline points="${points.join(' ')}"/>${dots}</g>`;
}
