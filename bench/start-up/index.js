import { median, printTable } from '../support/figures.js';
import { alternate, measureIn } from '../support/processes.js';

const MEASURE = new URL('./measure.js', import.meta.url);
const PROCESSES_PER_ROUND = 10;

export function startUp({ rounds }) {
  const samples = alternate(['cortado', 'lru-cache'], rounds * PROCESSES_PER_ROUND, (name) =>
    measureIn(MEASURE, name),
  );
  const rows = ['import', 'requests', 'both'].map((part) => {
    const [ours, theirs] = [...samples.values()].map((runs) =>
      median(runs.map((run) => run[part])),
    );
    return [part, ours.toFixed(1), theirs.toFixed(1), (ours / theirs).toFixed(2)];
  });
  printTable(
    'A new process: importing, and the first 20,000 requests',
    ['part', 'cortado, ms', 'lru-cache, ms', 'ratio'],
    rows,
  );
}
