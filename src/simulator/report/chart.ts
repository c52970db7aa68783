// Hit rate against size as SVG. Sizes are on a logarithmic axis, since they span decades.
import { formatPercent } from '../text.js';
import type { Grid } from './grid.js';
import { html, type Markup } from './markup.js';

const WIDTH = 860;
const HEIGHT = 420;
const PLOT = { left: 52, right: WIDTH - 24, top: 28, bottom: HEIGHT - 52 };
/** The least distance between two labels on the size axis. */
const LABEL_WIDTH = 56;
/** Points nearer than this would hide each other. */
const OVERLAP = 3;
const STRIPE_LENGTH = 9;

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
${renderSeries(grid, x, y)}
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

function renderSizeAxis({ sizes, sizeLabel, formatTick }: Grid, x: Scale): Markup {
  const labelled = [sizes[0]];
  for (const size of sizes) {
    if (x(size) - x(labelled[labelled.length - 1]) >= LABEL_WIDTH) labelled.push(size);
  }
  const label = (text: string, center: number, drop: number) =>
    html`<text x="${center}" y="${PLOT.bottom + drop}" text-anchor="middle">${text}</text>`;
  return html`${labelled.map((size) => label(formatTick(size), x(size), 20))}
${label(`${sizeLabel} (logarithmic)`, (PLOT.left + PLOT.right) / 2, 44)}`;
}

function renderEnough(x: number): Markup {
  const anchor = x > WIDTH / 2 ? 'end' : 'start';
  return html`<path class="guide" d="M${x} ${PLOT.top}V${PLOT.bottom}"/>
<text x="${anchor === 'end' ? x - 6 : x + 6}" y="${PLOT.bottom - 8}" text-anchor="${anchor}">advised size</text>`;
}

function renderSeries({ series, sizes, formatSize }: Grid, x: Scale, y: Scale): Markup {
  const heights = series.map(({ rates }) => rates.map(y));
  /** The series that run with this one at each of the sizes, itself among them. */
  const together = (own: number, ...at: number[]) =>
    [...series.keys()].filter((other) =>
      at.every((index) => Math.abs(heights[other][index] - heights[own][index]) < OVERLAP),
    );

  const line = (own: number) =>
    html`<polyline points="${sizes.map((size, index) => `${x(size)},${heights[own][index]}`).join(' ')}"/>`;

  // Lines that coincide take turns along their common stretch.
  const stripes = (own: number) =>
    sizes.slice(1).map((size, from) => {
      const group = together(own, from, from + 1);
      if (group.length === 1) return '';
      const gap = STRIPE_LENGTH * (group.length - 1);
      const offset = -STRIPE_LENGTH * group.indexOf(own);
      return html`<line x1="${x(sizes[from])}" y1="${heights[own][from]}" x2="${x(size)}" y2="${heights[own][from + 1]}" stroke-dasharray="${STRIPE_LENGTH} ${gap}" stroke-dashoffset="${offset}"/>`;
    });

  // Dots that coincide are rings, with the one that is drawn last in the middle.
  const dots = (own: number) =>
    sizes.map((size, index) => {
      const { label, rates } = series[own];
      const radius = 3.5 + 1.75 * together(own, index).indexOf(own);
      const tooltip = `${label} at ${formatSize(size)}: ${formatPercent(rates[index])}`;
      return html`<circle cx="${x(size)}" cy="${heights[own][index]}" r="${radius}"><title>${tooltip}</title></circle>`;
    });

  const lastFirst = [...series.keys()].reverse();
  return html`${[line, stripes, dots].map((draw) =>
    lastFirst.map((own) => html`<g class="series ${series[own].policy}">${draw(own)}</g>`),
  )}`;
}
