import { createRequire } from 'node:module';
import { InputError } from '../simulator/errors.js';
import { printable } from '../simulator/text.js';
import { oneOf } from './arguments.js';
import { checkConfigCommand } from './check-config.js';
import { type Command, type Streams, UsageError } from './command.js';
import { simulateCommand } from './simulate.js';

const COMMANDS: Record<string, Command> = {
  simulate: simulateCommand,
  'check-config': checkConfigCommand,
};

const HELP = `Usage: cortado COMMAND [options]

Commands:
${Object.entries(COMMANDS)
  .map(([name, { summary }]) => `  ${name.padEnd(14)}${summary}`)
  .join('\n')}

"cortado COMMAND --help" describes a command; "cortado --version" prints the version.
`;

/** Runs a command line and returns its exit code: 1 for bad input, 2 for bad usage. */
export async function run(args: readonly string[], streams: Streams): Promise<number> {
  const [first, ...rest] = args;
  if (first === undefined) {
    streams.stderr.write(HELP);
    return 2;
  }
  try {
    if (['--help', '-h', 'help'].includes(first)) streams.stdout.write(HELP);
    else if (['--version', '-v'].includes(first)) streams.stdout.write(`${readVersion()}\n`);
    else await COMMANDS[oneOf('command', first, Object.keys(COMMANDS))].run(rest, streams);
    return 0;
  } catch (error) {
    if (!(error instanceof UsageError || error instanceof InputError)) throw error;
    streams.stderr.write(`cortado: ${printable(error.message)}\n`);
    return error instanceof UsageError ? 2 : 1;
  }
}

/** A package can import itself by name, which works from the source and from the bundle alike. */
function readVersion(): string {
  return createRequire(import.meta.url)('cortado/package.json').version;
}
