import { parseArgs } from 'node:util';
import { quote } from '../simulator/text.js';
import { UsageError } from './command.js';

type Flags = Record<string, { type: 'string' | 'boolean'; short?: string }>;
type Values<F extends Flags> = {
  [Name in keyof F]?: F[Name]['type'] extends 'string' ? string : true;
};

/** Node's parser, with errors that say what to type instead. */
export function parseArguments<const F extends Flags>(
  args: readonly string[],
  flags: F,
): { values: Values<F>; positionals: string[] } {
  const options: Flags = flags;
  const parsed = parseArgs({ args: [...args], options, strict: false, tokens: true });
  const known = Object.keys(flags).map((name) => `--${name}`);
  const seen = new Set<string>();
  for (const token of parsed.tokens) {
    if (token.kind !== 'option') continue;
    const { name, rawName, value, inlineValue } = token;
    if (!Object.hasOwn(flags, name)) throw unknown('option', rawName, known);
    if (seen.has(name)) throw new UsageError(`${rawName} is given twice`);
    seen.add(name);
    if (flags[name].type === 'boolean') {
      if (inlineValue) throw new UsageError(`${rawName} takes no value`);
    } else if (!value || (!inlineValue && value.startsWith('--'))) {
      throw new UsageError(`${rawName} needs a value`);
    }
  }
  return { values: parsed.values as Values<F>, positionals: parsed.positionals };
}

/** Returns `given` if it is one of `names`, in either case. */
export function oneOf<Name extends string>(
  kind: string,
  given: string,
  names: readonly Name[],
): Name {
  const name = names.find((candidate) => candidate === given.toLowerCase());
  if (name === undefined) throw unknown(kind, given, names);
  return name;
}

function unknown(kind: string, given: string, names: readonly string[]): UsageError {
  return new UsageError(`unknown ${kind} ${quote(given)}; choose from ${names.join(', ')}`);
}
