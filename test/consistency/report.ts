import type { Violation } from './checks/index.js';
import type { History, Operation } from './history.js';

const EXAMPLES = 2;

/** The first few violations of each check, each with its operations, and then the faults. */
export function describeViolations(violations: Violation[], history: History): string {
  const origin = history.operations[0]?.start;
  const span = ({ start, end }) =>
    [start, end].map((time) => (time - origin).toFixed(1).padStart(8)).join(' to');
  const lines = [];
  for (const check of new Set(violations.map(({ check }) => check))) {
    const found = violations.filter((violation) => violation.check === check);
    found.sort((a, b) => a.operations.at(-1).start - b.operations.at(-1).start);
    lines.push(`${check}: ${found.length} found`);
    for (const { operations } of found.slice(0, EXAMPLES)) {
      lines.push(...operations.map((each) => `${span(each)} ms  ${describeOperation(each)}`), '');
    }
  }
  lines.push('Faults:', ...history.faults.map((fault) => `${span(fault)} ms  ${fault.kind}`));
  return lines.join('\n');
}

function describeOperation(operation: Operation): string {
  const { node, kind, key, tag, expected, value, tags = [], error, message } = operation;
  const given = [key, tag, expected, value, ...tags.map((each) => `#${each}`)].filter(Boolean);
  const outcome = error
    ? [error, message].filter(Boolean).join(': ')
    : (operation.outcome ?? operation.result);
  const remarks = [
    operation.isRefresh && ' (for a refresh)',
    operation.source && ` (from ${operation.source})`,
    operation.isCutOff && ` (cut off: ${error ?? operation.lastFailure})`,
    operation.isCoherent === false && ' (not coherent)',
  ];
  return `${node}: ${kind}(${given.join(', ')}) -> ${outcome}${remarks.filter(Boolean).join('')}`;
}
