import { printable } from '../text.js';
import { type Findings, tabulate } from './findings.js';
import type { Grid } from './grid.js';

const PROSE_WIDTH = 80;

export function renderForTerminal(findings: Findings, columns?: number): string {
  const wrap = (prose: string) => wrapAt(Math.min(columns || PROSE_WIDTH, PROSE_WIDTH), prose);
  const { traceNames, description, caveats, grids, glossary, notes, advice } = findings;
  // Whoever leaves out the default policy has chosen from the list, and knows the names.
  const explains = grids[0].series.some(({ policy }) => policy === 'adaptive');
  const paragraphs = [
    `${wrap(printable(traceNames.join(', ')))}\n${wrap(description)}`,
    ...caveats.map(wrap),
    ...grids.map(renderGrid),
    ...[...(explains ? [glossary] : []), ...notes, advice].map(wrap),
  ];
  return `${paragraphs.join('\n\n')}\n`;
}

function renderGrid(grid: Grid): string {
  const rows = tabulate(grid);
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  const lines = rows.map((row) => row.map((cell, column) => cell.padStart(widths[column] + 2)));
  return [grid.title, ...lines.map((cells) => cells.join(''))].join('\n');
}

function wrapAt(width: number, prose: string): string {
  const lines: string[] = [];
  for (const word of prose.split(' ')) {
    const fits = lines.length > 0 && `${lines.at(-1)} ${word}`.length <= width;
    lines.push(fits ? `${lines.pop()} ${word}` : word);
  }
  return lines.join('\n');
}
