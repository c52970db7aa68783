// The report as one HTML file, with no scripts and nothing to fetch.
import { basename } from 'node:path';
import { renderChart } from './chart.js';
import { type Findings, tabulate } from './findings.js';
import type { Grid } from './grid.js';
import { html, type Markup } from './markup.js';

// The policies' colours are Okabe and Ito's, which stay distinct to colour-blind readers.
const STYLE = html`<style>
:root { color-scheme: light dark; --ink: #1f1b18; --muted: #6b625a; --rule: #e6e0d9; --paper: #fffdfa; --tint: #f5ede2; }
@media (prefers-color-scheme: dark) {
  :root { --ink: #efe9e2; --muted: #a99f95; --rule: #38322d; --paper: #1b1816; --tint: #2e2720; }
}
body { max-width: 860px; margin: 0 auto; padding: 2rem 1.25rem; font: 16px/1.5 system-ui, sans-serif; color: var(--ink); background: var(--paper); }
h1 { margin: 0; font-size: 1.6rem; line-height: 1.25; }
h2 { margin: 2rem 0 0.5rem; font-size: 1.15rem; }
h1, p { overflow-wrap: anywhere; }
.aside { margin: 0.4rem 0; color: var(--muted); font-size: 0.9rem; }
.caveat { margin: 0.6rem 0; padding-left: 0.7rem; border-left: 3px solid var(--muted); font-size: 0.9rem; }
.advice { margin: 1.5rem 0; padding: 0.9rem 1.1rem; border-radius: 8px; background: var(--tint); }
.legend { display: flex; flex-wrap: wrap; gap: 0.25rem 1.25rem; margin: 0; padding: 0; list-style: none; }
.legend li::before { content: ""; display: inline-block; width: 1.4rem; margin-right: 0.4rem; border-top: 3px solid var(--color); vertical-align: middle; }
.legend .optimal::before { border-top-style: dotted; }
.scroll { overflow-x: auto; }
svg { display: block; min-width: 600px; }
svg text { font-size: 13px; fill: var(--muted); stroke: var(--paper); stroke-width: 4; paint-order: stroke; }
.rule { stroke: var(--rule); }
.guide { stroke: var(--muted); stroke-dasharray: 6 4; }
.series { fill: var(--color); }
.series polyline, .series line { fill: none; stroke: var(--color); stroke-width: 2; stroke-linejoin: round; }
.series.adaptive polyline, .series:hover polyline, .series line { stroke-width: 3.5; }
.series.optimal polyline { stroke-dasharray: 2 4; }
.adaptive { --color: #d55e00; } .lru { --color: #0072b2; } .lfu { --color: #009e73; }
.fifo { --color: #e69f00; } .sieve { --color: #cc79a7; } .s3-fifo { --color: #56b4e9; }
.size-aware { --color: #8c6d46; } .optimal { --color: var(--ink); }
table { width: 100%; margin: 1rem 0; border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: 0.3rem 0.7rem; border-bottom: 1px solid var(--rule); text-align: right; white-space: nowrap; }
tbody th { font-weight: inherit; }
.enough { background: var(--tint); font-weight: 600; }
</style>`;

export function renderPage(findings: Findings): string {
  const { traceNames, description, caveats, grids, enoughSize, advice, glossary, notes } = findings;
  const others = traceNames.length > 1 ? ` and ${traceNames.length - 1} more` : '';
  const title = `Cache sizes for ${basename(traceNames[0])}${others}`;
  const aside = (text: string) => html`<p class="aside">${text}</p>`;
  return html`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>${title}</title>
${STYLE}
</head>
<body>
<h1>${title}</h1>
${aside(description)}
${caveats.map((text) => html`<p class="caveat">${text}</p>`)}
<p class="advice">${advice}</p>
${grids.map((grid, index) => (index === 0 ? renderSection(grid, enoughSize, glossary) : renderSection(grid)))}
${notes.map(aside)}
${aside(`Made by cortado simulate from ${traceNames.join(', ')}. Each cache starts empty, looks up every key and stores it on a miss.`)}
</body>
</html>
`.source;
}

function renderSection(grid: Grid, enoughSize?: number, glossary?: string): Markup {
  const [headings, ...rows] = tabulate(grid);
  const renderRow = ([size, ...rates]: string[], row: number) =>
    html`<tr${grid.sizes[row] === enoughSize ? html` class="enough"` : ''}><th scope="row">${size}</th>${rates.map((rate) => html`<td>${rate}</td>`)}</tr>`;
  return html`<section>
<h2>${grid.title}</h2>
<ul class="legend">${grid.series.map(({ policy, label }) => html`<li class="${policy}">${label}</li>`)}</ul>
${glossary ? html`<p class="aside">${glossary}</p>` : ''}
<div class="scroll">${renderChart(grid, enoughSize)}</div>
<div class="scroll"><table>
<thead><tr>${headings.map((heading) => html`<th scope="col">${heading}</th>`)}</tr></thead>
<tbody>${rows.map(renderRow)}</tbody>
</table></div>
</section>`;
}
