import { ConfigError, ConfigSettingError } from '../config/errors.js';
import { loadInto } from '../config/load.js';
import { Report } from '../config/report.js';
import { OPTION_KINDS, OPTION_NAMES, type OptionName } from '../manager/definitions/checks.js';
import type {
  CacheDefinition,
  ListenerRegistration,
  ManagerConfig,
} from '../manager/definitions/types.js';
import { InputError } from '../simulator/errors.js';
import { countOf, printable } from '../simulator/text.js';
import { parseArguments } from './arguments.js';
import { type Command, UsageError } from './command.js';

const HELP = `Usage: cortado check-config [FILE]

Reads a HOCON or JSON configuration as loadConfig does, and prints each cache's
effective settings. Without FILE, it reads the one that CORTADO_CONFIG names.

Exits with 1 on any error or warning. An optional include that names no file
gets a note. Whether the names of loaders, listeners and the like are in the
registry is known only once the manager is created.
`;

const TIME_UNITS = Object.entries({ d: 86_400_000, h: 3_600_000, m: 60_000, s: 1_000 });

/** `cortado check-config`. */
export const checkConfigCommand: Command = {
  summary: "Check a configuration file and print each cache's settings",

  async run(args, { stdout, stderr }) {
    const { values, positionals } = parseArguments(args, { help: { type: 'boolean', short: 'h' } });
    if (values.help) return void stdout.write(HELP);
    if (positionals.length > 1) throw new UsageError('check-config takes one file');
    const file = positionals[0] ?? process.env.CORTADO_CONFIG;
    if (!file) throw new UsageError('name a file to check, or set CORTADO_CONFIG');

    const counts = { error: 0, warning: 0 };
    const show = (severity: keyof typeof counts, { message }: { message: string }) => {
      counts[severity]++;
      stderr.write(`${severity}: ${printable(message)}\n`);
    };
    const report = new Report();
    try {
      const onWarning = (warning: { message: string }) => show('warning', warning);
      stdout.write(render(loadInto(report, positionals[0], { onWarning })));
    } catch (error) {
      if (!(error instanceof ConfigError)) throw error;
      const problems = error instanceof ConfigSettingError ? error.problems : [error];
      for (const problem of problems) show('error', problem);
    }
    for (const { message } of report.notes) stderr.write(`note: ${printable(message)}\n`);

    const found = Object.entries(counts).filter(([, count]) => count > 0);
    if (found.length === 0) return;
    const totals = found.map(([severity, count]) => countOf(count, severity));
    throw new InputError(`${file}: ${totals.join(' and ')}`);
  },
};

function render({ caches, defaults }: ManagerConfig): string {
  const blocks = Object.entries(caches);
  if (defaults) blocks.unshift(['default', defaults]);
  const tables = blocks.map(([name, definition]) => {
    const rows = describeCache(definition).map(([label, text]) => `  ${label.padEnd(20)}${text}`);
    return [name, ...rows].map(printable).join('\n');
  });
  return `${[...tables, countOf(Object.keys(caches).length, 'cache')].join('\n\n')}\n`;
}

function describeCache(definition: CacheDefinition): string[][] {
  const rows = OPTION_NAMES.flatMap((name) => describeOption(name, definition));
  // A missing bound is the costliest thing to overlook, so it gets a row too.
  const isBounded = definition.maximumSize !== undefined || definition.maximumWeight !== undefined;
  return isBounded ? rows : [['maximumSize', 'unbounded'], ...rows];
}

function describeOption(name: OptionName, definition: CacheDefinition): string[][] {
  const value = definition[name];
  if (value === undefined) return [];
  if (name === 'listeners') {
    const listeners = value as (string | ListenerRegistration)[];
    return listeners.map((listener, index) => [
      index === 0 ? name : '',
      describeListener(listener),
    ]);
  }
  if (name === 'lifetimes') {
    const lifetimes = Object.entries(value as Record<string, number>);
    return lifetimes.map(([event, lifetime]) => [`${name}.${event}`, formatDuration(lifetime)]);
  }
  if (OPTION_KINDS[name] === 'duration') return [[name, formatDuration(value as number)]];
  return [[name, String(value)]];
}

function describeListener(definition: string | ListenerRegistration): string {
  if (typeof definition === 'string') return definition;
  const { listener, filter, synchronous, oldValueRequired, maxQueuedEvents } = definition;
  const notes = [
    filter && `filter ${filter}`,
    synchronous && 'synchronous',
    oldValueRequired && 'old values',
    maxQueuedEvents && `at most ${maxQueuedEvents} queued`,
  ].filter(Boolean);
  return notes.length > 0 ? `${listener} (${notes.join(', ')})` : `${listener}`;
}

/** In the largest unit that keeps it whole. */
function formatDuration(milliseconds: number): string {
  if (milliseconds === Infinity) return 'eternal';
  const fits = TIME_UNITS.find(([, size]) => milliseconds >= size && milliseconds % size === 0);
  return fits ? `${milliseconds / fits[1]}${fits[0]}` : `${milliseconds}ms`;
}
