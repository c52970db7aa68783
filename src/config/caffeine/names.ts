// Caffeine finds a cache by appending its name to `caffeine.jcache.` as a path. A name with dots, as
// Hibernate's are, is therefore a nest of blocks, which has to be told from a misplaced setting.
import { describe } from '../../support/wording.js';
import type { Origin } from '../errors.js';
import { type Field, isNull, type ObjectValue } from '../hocon/tree.js';
import { Budget } from '../limits.js';
import type { Report } from '../report.js';
import { advise, isTopLevelKey, resemblesKey } from './keys.js';

/** A cache's block, without the caches nested in it. */
export interface NamedBlock {
  readonly block: ObjectValue;
  readonly origin: Origin;
}

/** Finds the caches, `default` among them, in the fields of `caffeine.jcache`. */
export function findCaches(
  fields: Iterable<readonly [string, Field]>,
  report: Report,
): Map<string, NamedBlock> {
  const caches = new Map<string, NamedBlock>();
  const names = new Budget('names');

  const visit = (name: string, block: ObjectValue, origin: Origin): void => {
    const isCache = hasSettings(block);
    const settings = new Map(block.fields);
    const inner: [string, ObjectValue, Origin][] = [];
    for (const [key, { value, origin, dotted }] of block.fields) {
      if (value.kind !== 'object' || isTopLevelKey(key)) continue;
      names.spend(1, origin);
      if (!isNamePart(key, value)) continue;
      if (isCache && !dotted && !hasSettings(value)) continue;
      settings.delete(key);
      inner.push([`${name}.${key}`, value, origin]);
      // Unlike `a.b { }`, one cache's block within another's is more often a slip of a brace.
      if (isCache && !dotted) {
        const nested = `${describe(key)} is inside cache ${describe(name)}`;
        const outcome = `so it configures a cache named ${describe(`${name}.${key}`)}`;
        report.warn(origin, `${nested}, ${outcome}. Move it out, or write that name in full.`);
      }
    }

    if (settings.size > 0 || inner.length === 0) {
      if (caches.has(name)) {
        report.fail(origin, `Cache ${describe(name)} is written both with quotes and without.`);
      }
      caches.set(name, { block: { ...block, fields: settings }, origin });
    }
    for (const cache of inner) visit(...cache);
  };

  for (const [name, { value, origin }] of fields) {
    if (isNull(value)) continue;
    if (value.kind === 'object' && !isStraySetting(name, value)) {
      names.spend(1, origin);
      visit(name, value, origin);
    } else {
      const fix = resemblesKey(name)
        ? `${advise('', name)} Move it into a cache, or into default.`
        : 'A cache is a block in { }.';
      report.warn(
        origin,
        `${describe(name)} is directly in caffeine.jcache, but is no cache. ${fix}`,
      );
    }
  }
  return caches;
}

function hasSettings(block: ObjectValue): boolean {
  return [...block.fields.keys()].some(isTopLevelKey);
}

/** Whether the key of a block continues a cache's name, rather than being a setting gone astray. */
function isNamePart(key: string, block: ObjectValue): boolean {
  if (hasSettings(block) || leadsToCache(block)) return true;
  if (resemblesKey(key)) return false;
  return [...block.fields].every(
    ([inner, { value }]) => value.kind === 'object' || resemblesKey(inner),
  );
}

function leadsToCache(block: ObjectValue): boolean {
  return [...block.fields.values()].some(
    ({ value }) => value.kind === 'object' && (hasSettings(value) || leadsToCache(value)),
  );
}

/** A cache may well be called `policy`, but then it holds settings, or nothing. */
function isStraySetting(name: string, block: ObjectValue): boolean {
  return (
    isTopLevelKey(name) && block.fields.size > 0 && !hasSettings(block) && !leadsToCache(block)
  );
}
