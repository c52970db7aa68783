import { dirname, extname, join, resolve } from 'node:path';
import { BUILT_IN_FILE } from './errors.js';
import { cannotRead, readText, toLocalPath } from './files.js';
import { type Include, type Includer, parseDocument, type Source } from './hocon/parser.js';
import { type Environment, Resolver } from './hocon/resolver.js';
import { Budget } from './limits.js';

const KNOWN_EXTENSION = /\.(?:conf|json|properties)$/;

/** Parses a source and the local files it includes, over the HOCON in `defaults`. */
export function openDocument(source: Source, environment: Environment, defaults = ''): Resolver {
  const characters = new Budget('size');
  const includes = new Budget('includes');
  const mainFile = source.file === undefined ? undefined : resolve(source.file);
  const beingParsed = new Set([mainFile]);

  const includer: Includer = (include, parse) => {
    const { origin } = include;
    includes.spend(1, origin);
    const candidates = locate(include, mainFile);
    let isFound = false;
    for (const file of candidates) {
      const text = readText(file, origin);
      if (text === undefined) continue;
      if (file.endsWith('.properties')) {
        throw cannotRead(file, 'Java properties are not supported; convert it to HOCON', origin);
      }
      if (beingParsed.has(file)) throw cannotRead(file, 'its includes form a cycle', origin);
      characters.spend(text.length, origin);
      beingParsed.add(file);
      parse({ text, file });
      beingParsed.delete(file);
      isFound = true;
    }
    if (include.required && !isFound) {
      throw cannotRead(candidates.join(' or '), 'there is no such file', origin);
    }
  };

  characters.spend(source.text.length, { file: source.file, line: 1, column: 1 });
  const layers = [{ text: defaults, file: BUILT_IN_FILE }, source];
  return new Resolver(
    layers.map((layer) => parseDocument(layer, includer)),
    environment,
  );
}

/** The files that an include may mean, the one that should win last. */
function locate({ name, via, origin }: Include, mainFile: string | undefined): string[] {
  if (via === 'url' && !name.startsWith('file:')) {
    throw cannotRead(name, 'only local files are read', origin);
  }
  const path = toLocalPath(name, origin);
  if (mainFile === undefined || origin.file === undefined) {
    throw cannotRead(name, "includes need parseConfig's file option, or loadConfig", origin);
  }
  // In a Java project application.conf is at the root of the class path.
  const file =
    via === 'classpath' ? join(dirname(mainFile), path) : resolve(dirname(origin.file), path);
  if (KNOWN_EXTENSION.test(file)) return [file];
  const completed = ['.properties', '.json', '.conf'].map((extension) => file + extension);
  return extname(file) === '' ? completed : [...completed, file];
}
