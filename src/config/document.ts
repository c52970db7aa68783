import { existsSync } from 'node:fs';
import { dirname, extname, join, resolve } from 'node:path';
import { BUILT_IN_FILE, type Origin } from './errors.js';
import { cannotRead, readText, toLocalPath } from './files.js';
import { type Include, type Includer, parseDocument, type Source } from './hocon/parser.js';
import { type Environment, Resolver } from './hocon/resolver.js';
import { Budget } from './limits.js';

const KNOWN_EXTENSION = /\.(?:conf|json|properties)$/;

/** An optional include that named no file. */
export interface SkippedInclude {
  readonly origin: Origin;
  readonly name: string;
  /** Where it was looked for. */
  readonly path: string;
  /** A file that Java, which looks elsewhere, would have read. */
  readonly foundByJava: string | undefined;
}

/** Parses a source and the local files it includes, over the HOCON in `defaults`. */
export function openDocument(
  source: Source,
  environment: Environment,
  defaults = '',
  onSkip?: (include: SkippedInclude) => void,
): Resolver {
  const characters = new Budget('size');
  const includes = new Budget('includes');
  const mainFile = source.file === undefined ? undefined : resolve(source.file);
  const beingParsed = new Set([mainFile]);

  const includer: Includer = (include, parse) => {
    const { origin } = include;
    includes.spend(1, origin);
    const [path, javaPath] = locate(include, mainFile);
    const candidates = complete(path);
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
    if (isFound) return;
    const foundByJava = complete(javaPath).findLast((file) => existsSync(file));
    if (include.required) {
      const hint = foundByJava ? ` (Java would read ${foundByJava})` : '';
      throw cannotRead(candidates.join(' or '), `there is no such file${hint}`, origin);
    }
    onSkip?.({ origin, name: include.name, path, foundByJava });
  };

  characters.spend(source.text.length, { file: source.file, line: 1, column: 1 });
  const layers = [{ text: defaults, file: BUILT_IN_FILE }, source];
  return new Resolver(
    layers.map((layer) => parseDocument(layer, includer)),
    environment,
  );
}

/** The path that an include stands for here, and the other one that Java would try. */
function locate({ name, via, origin }: Include, mainFile: string | undefined): [string, string] {
  if (via === 'url' && !name.startsWith('file:')) {
    throw cannotRead(name, 'only local files are read', origin);
  }
  const path = toLocalPath(name, origin);
  if (mainFile === undefined || origin.file === undefined) {
    throw cannotRead(name, "includes need parseConfig's file option, or loadConfig", origin);
  }
  // In a Java project application.conf is at the root of the class path.
  const inClassPath = join(dirname(mainFile), path);
  if (via === 'classpath') return [inClassPath, inClassPath];
  return [resolve(dirname(origin.file), path), via === 'file' ? resolve(path) : inClassPath];
}

/** The files that a path may mean, the one that should win last. */
function complete(file: string): string[] {
  if (KNOWN_EXTENSION.test(file)) return [file];
  const completed = ['.properties', '.json', '.conf'].map((extension) => file + extension);
  return extname(file) === '' ? completed : [...completed, file];
}
