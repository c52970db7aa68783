import { access, constants, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { InputError, locate } from '../simulator/errors.js';
import { FORMATS, type FormatName } from '../simulator/formats/formats.js';
import { displayName, readTrace } from '../simulator/read-trace.js';
import { Recording, type TraceSummary } from '../simulator/recording.js';
import { interpret } from '../simulator/report/findings.js';
import { renderPage } from '../simulator/report/page.js';
import { renderForTerminal } from '../simulator/report/terminal.js';
import { type Result, simulate } from '../simulator/simulate.js';
import { chooseSizes } from '../simulator/sizes.js';
import { countOf, formatCompact, formatCount, printable } from '../simulator/text.js';
import { type Command, type Streams, UsageError } from './command.js';
import { ProgressLine } from './progress.js';
import { parseSimulateOptions, SIMULATE_HELP, type SimulateOptions } from './simulate-options.js';

/** From here on, what `optimal` keeps is enough memory to mention. */
const LONG_TRACE = 25_000_000;

export const simulateCommand: Command = {
  summary: 'Replay a log of requests to choose a cache size and policy',

  async run(args, streams) {
    const { stdout, stderr } = streams;
    const options = parseSimulateOptions(args);
    if (!options) return void stdout.write(SIMULATE_HELP);

    const { paths, json, reportPath } = options;
    const cannotWrite = (error: unknown) =>
      Promise.reject(locate(error, `cannot write ${reportPath}`));
    // Checked first, so that a long run is not lost to a mistyped folder.
    if (reportPath) await access(dirname(reportPath), constants.W_OK).catch(cannotWrite);

    const { summary, results } = await readAndReplay(options, streams);
    const inBytes = summary.weighsBytes || options.sizesInBytes;
    const findings = interpret(paths.map(displayName), summary, results, inBytes);
    if (json) stdout.write(`${JSON.stringify(results, null, 2)}\n`);
    else stdout.write(renderForTerminal(findings, stdout.columns));
    const { omissions, caveats } = summary.remarks;
    if (json) for (const remark of [...omissions, ...caveats]) stderr.write(`${remark}\n`);
    if (reportPath) {
      await writeFile(reportPath, renderPage(findings)).catch(cannotWrite);
      stderr.write(`Wrote ${printable(reportPath)}\n`);
    }
  },
};

async function readAndReplay(
  options: SimulateOptions,
  streams: Streams,
): Promise<{ summary: TraceSummary; results: Result[] }> {
  const { paths, policies, seed } = options;
  const progress = new ProgressLine(streams.stderr);
  let recording: Recording | undefined;
  try {
    const stdin = paths.includes('-') ? streams.stdin : undefined;
    recording = await Recording.of(readTrace(paths, options.trace, stdin), (requests) => {
      progress.show(`Reading: ${countOf(requests, 'request')}`);
    });
    progress.clear();

    const { summary } = recording;
    checkTrace(summary, options);
    if (policies.includes('optimal') && !summary.weighted && summary.requests >= LONG_TRACE) {
      const bytes = `${formatCompact(4 * summary.requests)}B`;
      streams.stderr.write(`optimal needs ${bytes} for this trace; --policies can leave it out.\n`);
    }

    const sizes = options.sizes ?? chooseSizes(summary);
    const results = simulate(recording, { policies, sizes, seed }, (policy, size, done) => {
      progress.show(`${policy} at ${formatCount(size)}`, done);
    });
    return { summary, results };
  } catch (error) {
    if (!(error instanceof RangeError && error.message.includes('allocation failed'))) throw error;
    throw new InputError('out of memory; replay a part of the trace, or leave out optimal');
  } finally {
    progress.clear();
    recording?.close();
  }
}

function checkTrace(summary: TraceSummary, { paths, sizesInBytes }: SimulateOptions): void {
  if (summary.requests === 0) {
    const { omissions, deletions, hasWrites } = summary.remarks;
    const reasons = [...omissions];
    if (deletions > 0) reasons.push(`Left out ${countOf(deletions, 'deletion')}.`);
    if ((hasWrites || deletions > 0) && summary.formats.some(hasColumns)) {
      reasons.push('--reads names the operations that count, and --reads all counts every row.');
    }
    const reason = reasons.length > 0 ? `. ${reasons.join(' ')}` : '';
    throw new InputError(`${paths.map(displayName).join(', ')}: found no requests${reason}`);
  }
  if (sizesInBytes && !summary.weighted) {
    throw new UsageError('--sizes is in bytes, but the trace has no weights; add --weight');
  }
}

function hasColumns(name: FormatName): boolean {
  return FORMATS[name].hasColumns === true;
}
