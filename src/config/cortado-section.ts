import {
  adviseOnOption,
  isOptionName,
  LIFETIME_NAMES,
  type OptionName,
} from '../manager/definitions/checks.js';
import { describe, suggest } from '../support/wording.js';
import { isTopLevelKey } from './caffeine/keys.js';
import { isNull, type ObjectValue, type Value } from './hocon/tree.js';
import type { Block, Layer } from './layers.js';
import { enforce } from './limits.js';
import { type ListenerKeys, requireListener } from './listeners.js';
import type { Report } from './report.js';
import { ValueReader } from './values.js';

const LISTENER_KEYS: ListenerKeys = {
  listener: 'listener',
  filter: 'filter',
  synchronous: 'synchronous',
  oldValueRequired: 'oldValueRequired',
  maxQueuedEvents: 'maxQueuedEvents',
};

/** Reads caches that are written with Cortado's own option names, `default` among them. */
export function readCortadoSection(section: ObjectValue, report: Report): Map<string, Block> {
  const blocks = new Map<string, Block>();
  for (const [name, { value, origin }] of section.fields) {
    if (value.kind === 'object') {
      enforce('names', blocks.size + 1, origin);
      const own = readOptions(value, new ValueReader(report, 'Cache', name));
      const hasBadValue = [...own.values()].some((setting) => setting.value === undefined);
      blocks.set(name, { own, inherited: new Map(), hasBadValue, origin });
    } else if (!isNull(value)) {
      const fix = isOptionName(name) ? 'Move it into a cache, or into default.' : 'Use { }.';
      report.warn(origin, `${describe(name)} is not a block, so it is not a cache. ${fix}`);
    }
  }
  return blocks;
}

function readOptions(block: ObjectValue, reader: ValueReader): Layer {
  const layer: Layer = new Map();
  for (const [key, { value, origin }] of block.fields) {
    if (isOptionName(key)) layer.set(key, { value: readOption(key, value, reader), key, origin });
    else reader.unknownKey(origin, key, advise(key, value));
  }
  return layer;
}

function readOption(name: OptionName, value: Value, reader: ValueReader): unknown {
  if (isNull(value)) return null;
  if (name === 'lifetimes') return readLifetimes(value, reader);
  if (name !== 'listeners') return reader.option(name, value, name);
  return reader
    .list(value, name)
    ?.flatMap((item) =>
      item.kind === 'object'
        ? (requireListener(item, LISTENER_KEYS, reader) ?? [])
        : (reader.name(item, 'A listener') ?? []),
    );
}

function readLifetimes(value: Value, reader: ValueReader): object | undefined {
  if (value.kind !== 'object') return void reader.notABlock(value, 'lifetimes');
  const lifetimes: Record<string, unknown> = {};
  for (const [key, field] of value.fields) {
    const path = `lifetimes.${key}`;
    if (LIFETIME_NAMES.some((name) => name === key)) {
      lifetimes[key] = reader.duration(field.value, path);
    } else {
      reader.unknownKey(field.origin, path, suggest(key, LIFETIME_NAMES));
    }
  }
  return lifetimes;
}

function advise(key: string, value: Value): string {
  if (LIFETIME_NAMES.some((name) => name === key)) return `It belongs at lifetimes.${key}.`;
  const advice = adviseOnOption(key);
  if (value.kind !== 'object') return advice;
  if (isTopLevelKey(key)) return "It is Caffeine's, and belongs under caffeine.jcache.";
  const isCache = [...value.fields.keys()].some(isOptionName);
  return isCache ? 'If it is a cache, move it out, or quote its name if that has dots.' : advice;
}
