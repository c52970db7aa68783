import { checkCombination, isOptionName } from '../manager/definitions/checks.js';
import { DEFAULT_NAME, mergeDefinitions } from '../manager/definitions/read-config.js';
import type { CacheDefinition, ManagerConfig } from '../manager/definitions/types.js';
import { describe } from '../support/wording.js';
import { formatOrigin, type Origin } from './errors.js';
import type { Block, Layer } from './layers.js';
import type { Report } from './report.js';

/** Lays each cache's blocks over the defaults, and checks that the result makes sense. */
export function assemble(
  caffeine: ReadonlyMap<string, Block>,
  cortado: ReadonlyMap<string, Block>,
  report: Report,
): ManagerConfig {
  const config: ManagerConfig = {
    caches: Object.create(null),
    origins: report.origins,
    merged: true,
  };
  const cortadoDefaults = cortado.get(DEFAULT_NAME);

  for (const [name, { origin }] of new Map([...caffeine, ...cortado])) {
    const caffeineBase = caffeine.get(name) ?? caffeine.get(DEFAULT_NAME);
    const blocks = [caffeine.get(name), cortado.get(name)].filter((block) => block !== undefined);
    const inherited = [caffeineBase?.inherited, cortadoDefaults?.own].filter(
      (layer) => layer !== undefined,
    );
    const own = blocks.map((block) => block.own);
    const definition = mergeDefinitions(...[...inherited, ...own].map(toOverrides));

    if (name === DEFAULT_NAME) {
      if (Object.keys(definition).length > 0) config.defaults = definition;
      continue;
    }
    config.caches[name] = definition;
    if ([caffeineBase, cortadoDefaults, ...blocks].some((block) => block?.hasBadValue)) continue;
    const conflict = findConflict(definition);
    if (conflict === undefined) continue;
    const traced = trace(conflict, definition, unite(inherited), unite(own));
    report.fail(traced.origin ?? origin, `Cache ${describe(name)}: ${conflict} ${traced.sources}`);
  }
  return config;
}

function toOverrides(layer: Layer): CacheDefinition {
  return Object.fromEntries([...layer].map(([name, { value }]) => [name, value]));
}

function unite(layers: readonly Layer[]): Layer {
  return new Map(layers.flatMap((layer) => [...layer]));
}

function findConflict(definition: CacheDefinition): string | undefined {
  try {
    return void checkCombination(definition);
  } catch (error) {
    if (error instanceof TypeError) return error.message;
    throw error;
  }
}

/** The core speaks of options, which the file may have under other names and in other blocks. */
function trace(
  conflict: string,
  definition: CacheDefinition,
  inherited: Layer,
  own: Layer,
): { origin: Origin | undefined; sources: string } {
  const [firstSentence] = conflict.split('.');
  let origin: Origin | undefined;
  const sources: string[] = [];
  for (const name of firstSentence.split(' ').filter(isOptionName)) {
    const setting = own.get(name) ?? inherited.get(name);
    if (setting === undefined || !(name in definition)) continue;
    const place = formatOrigin(setting.origin);
    if (own.has(name)) origin = setting.origin;
    const how = own.has(name) ? `set at ${place}` : `inherited from ${place}, and null clears it`;
    sources.push(`${setting.key} is ${how}`);
  }
  return { origin, sources: `(${sources.join('; ')})` };
}
