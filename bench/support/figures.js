export const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;

export const geometricMean = (values) => Math.exp(mean(values.map(Math.log)));

export function median(values) {
  const sorted = values.toSorted((left, right) => left - right);
  return (sorted[sorted.length >> 1] + sorted[(sorted.length - 1) >> 1]) / 2;
}

/** Prints a Markdown table. */
export function printTable(title, header, rows) {
  const lines = [header, ...rows].map((row) => row.map(String));
  const widths = header.map((_, at) => Math.max(3, ...lines.map((line) => line[at].length)));
  const rule = widths.map((width, at) => (at ? ':'.padStart(width, '-') : '-'.repeat(width)));
  console.log(`\n${title}\n`);
  for (const line of [lines[0], rule, ...lines.slice(1)]) {
    const cells = line.map((cell, at) => (at ? cell.padStart(widths[at]) : cell.padEnd(widths[0])));
    console.log(`| ${cells.join(' | ')} |`);
  }
}
