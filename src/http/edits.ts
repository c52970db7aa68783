// Middleware in front of the cache runs for every request, and what it sets belongs to that request
// alone. So a stored head is what the handler did to those headers: set, appended to or removed.
// Where the result may depend on a value from the front, that value is a premise, and the response
// answers only requests that have it too.
import { type Fields, NO_FIELDS } from './messages.js';
import { HOP_BY_HOP } from './rules/fields.js';
import type { Settings } from './settings.js';

export interface Edits {
  /** The values that the front must have set. */
  readonly premises: Fields;
  /** The stored fields that go after the front's value, and not in its place. */
  readonly appended: readonly string[];
  /** With `content-length` among them, the length is for middleware in front to change. */
  readonly removed: readonly string[];
}

/** The handler's share of a head. */
export interface EditedHead {
  readonly fields: Fields;
  readonly edits: Edits;
}

export const NO_EDITS: Edits = { premises: NO_FIELDS, appended: [], removed: [] };

/** These say what the body is or who may have it, so another value means another response. */
const BINDING = new Set([
  'cache-control',
  'content-encoding',
  'content-language',
  'content-location',
  'content-type',
  'etag',
  'last-modified',
  'location',
  'vary',
]);

/** The cache works these out for each reply. */
const COMPUTED = new Set(['age', 'cache-status', 'content-length', 'date']);

const isEditable = (name: string): boolean => !COMPUTED.has(name) && !HOP_BY_HOP.has(name);

const isBinding = (name: string, { targetedHeader }: Settings): boolean =>
  BINDING.has(name) || name === targetedHeader;

/** Takes the front's share out of `whole`, from which the handler took the fields in `gone`. */
export function separate(
  whole: Fields,
  front: Fields,
  gone: readonly string[],
  settings: Settings,
): { fields: Map<string, string>; edits: Edits } {
  const fields = new Map(whole);
  const premises = new Map<string, string>();
  const appended: string[] = [];
  for (const [name, before] of front) {
    const after = whole.get(name);
    if (isBinding(name, settings)) {
      premises.set(name, before);
    } else if (after === before) {
      fields.delete(name);
    } else if (after !== undefined && isEditable(name)) {
      if (after.startsWith(`${before}, `)) {
        fields.set(name, after.slice(before.length + 2));
        appended.push(name);
      } else {
        premises.set(name, before);
      }
    }
  }
  const removed = [...new Set([...front.keys(), ...gone])].filter(
    (name) => !whole.has(name) && isEditable(name) && name !== 'set-cookie',
  );
  if (gone.includes('content-length')) removed.push('content-length');
  const isPlain = premises.size + appended.length + removed.length === 0;
  return { fields, edits: isPlain ? NO_EDITS : { premises, appended, removed } };
}

/** Whether it is known what the handler would make of these headers from the front. */
export function fitsFront(
  { fields, edits }: EditedHead,
  front: Fields,
  settings: Settings,
): boolean {
  const { premises, appended } = edits;
  if (front.size === 0) return premises.size === 0;
  for (const [name, value] of premises) if (front.get(name) !== value) return false;
  for (const [name, value] of front) {
    const stored = fields.get(name);
    if (stored === undefined ? !isBinding(name, settings) : !isEditable(name)) continue;
    if (premises.has(name) || appended.includes(name)) continue;
    // The handler never met this value. It might have kept it, replaced it or added to it.
    if (stored !== value && !stored?.startsWith(`${value}, `)) return false;
  }
  return true;
}

/** The fields that the handler appended to, as they come out for this front. */
export function appendedTo(front: Fields, { fields, edits }: EditedHead): [string, string][] {
  return edits.appended.map((name) => [
    name,
    [front.get(name), fields.get(name)].filter((part) => part !== undefined).join(', '),
  ]);
}

/** The reverse of `separate`. */
export function combine(front: Fields, head: EditedHead): Fields {
  const kept = [...front].filter(([name]) => !head.edits.removed.includes(name));
  return new Map([...kept, ...head.fields, ...appendedTo(front, head)]);
}
