import type { TraceOptions } from '../simulator/batch.js';
import { FORMATS, type FormatName } from '../simulator/formats/formats.js';
import { POLICY_NAMES, type PolicyName } from '../simulator/simulate.js';
import { quote } from '../simulator/text.js';
import { oneOf, parseArguments } from './arguments.js';
import { UsageError } from './command.js';

export interface SimulateOptions {
  paths: string[];
  trace: TraceOptions;
  /** Ascending; `undefined` leaves the choice to the simulator. */
  sizes: number[] | undefined;
  /** Whether a size was written in bytes, which only a weighted trace can honour. */
  sizesInBytes: boolean;
  policies: PolicyName[];
  seed: number;
  json: boolean;
  reportPath: string | undefined;
}

const DEFAULT_POLICIES = 'adaptive,lru,optimal';
const DEFAULT_SEED = '1';
const SIZE = /^((?:0|[1-9]\d*)(?:\.\d+)?) ?(?:([kmgt])(i?))?b?$/i;

export const SIMULATE_HELP = `Usage: cortado simulate TRACE... [options]

Replays a log of requests through caches of several sizes and prints their hit
rates. Several files are one trace, in order, and - is standard input. Files
may be compressed with gzip, xz or zstd.

Reading:
  --format NAME    The trace's format, if its content does not show it
  --key NAME       The key's column or field, or several, as in host,url
                   (default: key, or in a log of requests the whole URL)
  --weight NAME    The weight's column or field; sizes then bound total weight
  --unweighted     Count entries, even if the format has weights
  --no-header      The csv has no header; --key and --weight are column numbers
  --operation NAME The column or field that tells reads from writes, if its name
                   and values do not show it
  --reads LIST     The operations that count as requests, or all (default: GET,
                   READ and the like)
  --no-errors      Leave out HTTP requests that were answered with 400 or above

Replaying:
  --sizes LIST     Such as 500,10k or, with weights, 64MiB,1GB (default: up to
                   ten, ending with one that holds every key)
  --policies LIST  Default: ${DEFAULT_POLICIES}. Give all, or any of
                   ${POLICY_NAMES.join(', ')}
                   Only optimal needs memory for every request, 4 bytes each
  --seed N         Seeds the cache's hashing (default: ${DEFAULT_SEED})

Output:
  --json           Print an array of { policy, size, requests, hits, hitRate }
  --report FILE    Also write a self-contained HTML page with a chart

Formats:
${Object.entries(FORMATS)
  .map(([name, { summary }]) => `  ${name.padEnd(17)}${summary}`)
  .join('\n')}

Examples:
  cortado simulate access.log.2.gz access.log.1 access.log --report sizes.html
  cortado simulate requests.csv --key url --weight bytes --sizes 64MiB,256MiB
`;

/** Returns `undefined` if the user asked for help. */
export function parseSimulateOptions(args: readonly string[]): SimulateOptions | undefined {
  const { values, positionals: paths } = parseArguments(args, {
    format: { type: 'string' },
    key: { type: 'string' },
    weight: { type: 'string' },
    unweighted: { type: 'boolean' },
    'no-header': { type: 'boolean' },
    operation: { type: 'string' },
    reads: { type: 'string' },
    'no-errors': { type: 'boolean' },
    sizes: { type: 'string' },
    policies: { type: 'string' },
    seed: { type: 'string' },
    json: { type: 'boolean' },
    report: { type: 'string' },
    help: { type: 'boolean', short: 'h' },
  });
  if (values.help) return undefined;

  const { format, key, weight, unweighted, sizes, report } = values;
  if (paths.length === 0) {
    throw new UsageError('name a trace file, or - for standard input; --help says more');
  }
  if (paths.indexOf('-') !== paths.lastIndexOf('-')) {
    throw new UsageError('standard input (-) can be read only once');
  }
  if (weight && unweighted) throw new UsageError('choose one of --weight and --unweighted');
  // Otherwise `--report a.log b.log`, with the page's name forgotten, would overwrite a log.
  if (report && !/\.html?$/i.test(report)) {
    throw new UsageError(`--report needs a name that ends in .html, not ${quote(report)}`);
  }

  const formatNames = Object.keys(FORMATS) as FormatName[];
  return {
    paths,
    trace: {
      format: format === undefined ? undefined : oneOf('format', format, formatNames),
      key,
      weight,
      unweighted,
      header: !values['no-header'],
      operation: values.operation,
      reads:
        values.reads === undefined
          ? undefined
          : parseList(values.reads, (word) => word.toLowerCase()),
      noErrors: values['no-errors'],
    },
    sizes: sizes === undefined ? undefined : parseList(sizes, parseSize).sort((a, b) => a - b),
    sizesInBytes: /b/i.test(sizes ?? ''),
    policies: parsePolicies(values.policies ?? DEFAULT_POLICIES),
    seed: parseSeed(values.seed ?? DEFAULT_SEED),
    json: values.json === true,
    reportPath: report,
  };
}

function parseList<Item>(list: string, parseItem: (text: string) => Item): Item[] {
  return [...new Set(list.split(',').map((text) => parseItem(text.trim())))];
}

function parsePolicies(list: string): PolicyName[] {
  const names = parseList(list, (name) => oneOf('policy', name, [...POLICY_NAMES, 'all'] as const));
  return [...new Set(names.flatMap((name) => (name === 'all' ? POLICY_NAMES : [name])))];
}

function parseSize(text: string): number {
  const [, amount, prefix, binary] = SIZE.exec(text) ?? [];
  const power = prefix ? 'kmgt'.indexOf(prefix.toLowerCase()) + 1 : 0;
  const size = Math.round(Number(amount) * (binary ? 1024 : 1000) ** power);
  // `1.000` and `1,000` are each a thousand to someone, so neither is taken for 1.
  if (size >= 1 && Number.isSafeInteger(size) && (prefix || !amount.includes('.'))) return size;
  throw new UsageError(
    `--sizes takes whole numbers from 1, with commas only between them, such as 500,10k,64MiB; ` +
      `${quote(text)} is not one`,
  );
}

function parseSeed(text: string): number {
  if (/^-?\d+$/.test(text) && Number.isSafeInteger(Number(text))) return Number(text);
  throw new UsageError(`--seed takes an integer, not ${quote(text)}`);
}
