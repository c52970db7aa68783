import type { ListenerRegistration } from '../manager/definitions/types.js';
import { suggest } from '../support/wording.js';
import { isNull, type ObjectValue } from './hocon/tree.js';
import type { ValueReader } from './values.js';

/** What a section calls each part of a listener's block. */
export type ListenerKeys = { [Part in keyof ListenerRegistration]: string };

/** Reads a listener's block. It is `undefined` if the block names no listener. */
export function readListener(
  block: ObjectValue,
  keys: ListenerKeys,
  reader: ValueReader,
): ListenerRegistration | undefined {
  const partsByKey = new Map(Object.entries(keys).map(([part, key]) => [key, part]));
  const registration: Record<string, unknown> = {};
  for (const [key, { value, origin }] of block.fields) {
    const part = partsByKey.get(key);
    if (part === undefined) {
      reader.unknownKey(origin, key, suggest(key, [...partsByKey.keys()]));
    } else if (!isNull(value)) {
      const isName = part === 'listener' || part === 'filter';
      if (part === 'maxQueuedEvents') registration[part] = reader.limit(value, key);
      else registration[part] = isName ? reader.name(value, key) : reader.boolean(value, key);
    }
  }
  return 'listener' in registration ? (registration as object as ListenerRegistration) : undefined;
}

/** Reads the block of a listener that a cache uses, and which must therefore name one. */
export function requireListener(
  block: ObjectValue,
  keys: ListenerKeys,
  reader: ValueReader,
): ListenerRegistration | undefined {
  const registration = readListener(block, keys, reader);
  if (!registration) {
    reader.fail(block.origin, `${keys.listener} is missing. Set it to a name in the registry.`);
  }
  return registration;
}
