import { isOptionName } from '../manager/definitions/checks.js';
import { DEFAULT_NAME } from '../manager/definitions/read-config.js';
import type { ManagerConfig } from '../manager/definitions/types.js';
import { closest, describe, mustBe } from '../support/wording.js';
import { assemble } from './assemble.js';
import { BUILT_IN_DEFAULTS } from './caffeine/keys.js';
import { readCaffeineSection } from './caffeine/section.js';
import { readCortadoSection } from './cortado-section.js';
import { openDocument } from './document.js';
import { BUILT_IN_FILE } from './errors.js';
import type { Source } from './hocon/parser.js';
import type { Environment, Resolver } from './hocon/resolver.js';
import { Scanner } from './hocon/scanner.js';
import { formatPath, isNull, type ObjectValue, type Path, toPlain } from './hocon/tree.js';
import type { Report } from './report.js';

/** Reads the sections that configure caches. The rest of the document is parsed but not resolved. */
export function readSections(
  source: Source,
  environment: Environment,
  report: Report,
): ManagerConfig {
  const document = openDocument(source, environment, BUILT_IN_DEFAULTS, (include) =>
    report.skip(include),
  );
  const open = (path: Path): ObjectValue | undefined => {
    const value = document.get(path);
    if (value === undefined || value.kind === 'object') return value;
    if (isNull(value)) return undefined;
    report.fail(value.origin, mustBe(formatPath(path), 'a block in { }', toPlain(value)));
    return undefined;
  };

  warnOfNearMisses(document, report);
  const caffeineSection = open(['caffeine', 'jcache']);
  let cortadoSection = open(['cortado', 'caches']);
  if (!cortadoSection && caffeineSection?.origin.file === BUILT_IN_FILE) {
    cortadoSection = opensLikeJson(source)
      ? findPlainCaches(openDocument(source, environment))
      : undefined;
    if (!cortadoSection && report.warnings.length === 0) {
      const message = 'No cache is configured: there is no caffeine.jcache or cortado.caches.';
      report.warn({ file: source.file, line: 1, column: 1 }, message);
    }
  }
  return assemble(
    caffeineSection ? readCaffeineSection(caffeineSection, document, report) : new Map(),
    cortadoSection ? readCortadoSection(cortadoSection, report) : new Map(),
    report,
  );
}

/** All of `cortado` is ours, but `caffeine` has other users, so there only a typo is suspect. */
function warnOfNearMisses(document: Resolver, report: Report): void {
  for (const [key, origin] of document.keys(['cortado'])) {
    if (key === 'caches') continue;
    report.warn(
      origin,
      `cortado has no section ${describe(key)}. Caches belong in cortado.caches.`,
    );
  }
  for (const [key, origin] of document.keys(['caffeine'])) {
    if (key === 'jcache' || (key !== DEFAULT_NAME && !closest(key, ['jcache']))) continue;
    report.warn(
      origin,
      `caffeine has no section ${describe(key)}. Caches belong in caffeine.jcache.`,
    );
  }
}

function opensLikeJson({ text, file }: Source): boolean {
  const scanner = new Scanner(text, file);
  scanner.skipBlank();
  return scanner.sees('{');
}

/** JSON may also have the shapes of a plain-object `config`: `{ caches }`, or the caches alone. */
function findPlainCaches(document: Resolver): ObjectValue | undefined {
  const root = document.get([]) as ObjectValue;
  const caches = root.fields.get('caches')?.value;
  if (caches?.kind === 'object') {
    const defaults = root.fields.get('defaults');
    if (!defaults || caches.fields.has(DEFAULT_NAME)) return caches;
    return { ...caches, fields: new Map(caches.fields).set(DEFAULT_NAME, defaults) };
  }
  const hasOptions = [...root.fields.values()].some(
    ({ value }) => value.kind === 'object' && [...value.fields.keys()].some(isOptionName),
  );
  return hasOptions ? root : undefined;
}
