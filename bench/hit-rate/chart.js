import { mean } from '../support/figures.js';

const SERIES = [
  { name: 'lru', label: 'LRU', colour: '#9aa0a6' },
  { name: 'caffeine', label: 'Caffeine', colour: '#3b7dd8' },
  { name: 'cortado', label: 'Cortado', colour: '#c8641e' },
];
const WIDTH = 720;
const LEFT = 120;
const RIGHT = 24;
const TOP = 64;
const ROW = 22;

/** A dot plot of each trace's mean hit rate as a share of the optimal, as SVG. */
export function drawChart(rows) {
  const groups = [...new Set(rows.map((row) => row.trace))]
    .map((trace) => [trace, rows.filter((row) => row.trace === trace)])
    .map(([trace, own]) => ({ trace, share: (name) => shareOfOptimal(own, name) }))
    .sort((left, right) => left.share('lru') - right.share('lru'));
  const bottom = TOP + groups.length * ROW;
  const x = (share) => (LEFT + share * (WIDTH - LEFT - RIGHT)).toFixed(1);
  const dot = (cx, cy, colour) =>
    `<circle cx="${cx}" cy="${cy}" r="5" fill="${colour}" stroke="#fff"/>`;
  const parts = [
    `<rect width="100%" height="100%" fill="#fff"/>`,
    `<text x="12" y="22" font-weight="bold">Hits as a share of the most possible, on ${groups.length} public traces</text>`,
    ...SERIES.map(({ label, colour }, at) => {
      const left = LEFT + at * 100;
      return `${dot(left, 44, colour)}<text x="${left + 10}" y="48">${label}</text>`;
    }),
    ...[0, 0.25, 0.5, 0.75, 1].map(
      (share) =>
        `<path d="M${x(share)} ${TOP}V${bottom}" stroke="#e3e3e3"/>` +
        `<text x="${x(share)}" y="${bottom + 18}" text-anchor="middle">${share * 100}%</text>`,
    ),
    ...groups.map(({ trace, share }, at) => {
      const y = TOP + (at + 0.5) * ROW;
      const shares = SERIES.map(({ name }) => share(name));
      return (
        `<text x="${LEFT - 12}" y="${y + 4}" text-anchor="end">${trace}</text>` +
        `<path d="M${x(Math.min(...shares))} ${y}H${x(Math.max(...shares))}" stroke="#ccc"/>` +
        SERIES.map(({ colour }, series) => dot(x(shares[series]), y, colour)).join('')
      );
    }),
  ];
  const size = `width="${WIDTH}" height="${bottom + 30}"`;
  const style = 'font-family="system-ui, sans-serif" font-size="13" fill="#222"';
  return `<svg xmlns="http://www.w3.org/2000/svg" ${size} ${style}>\n${parts.join('\n')}\n</svg>\n`;
}

function shareOfOptimal(rows, name) {
  return mean(rows.map((row) => row[name])) / mean(rows.map((row) => row.optimal));
}
