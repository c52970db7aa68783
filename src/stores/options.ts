import { isUrl } from '../support/kinds.js';
import { mustBe } from '../support/wording.js';
import { type Duration, toMilliseconds } from '../time/duration.js';

/** `setTimeout` fires at once when given more than 2³¹ ms, which is a little over this. */
const LONGEST_INTERVAL = 24 * 86_400_000;

/** A duration for which a store sets a timer, in whole milliseconds. */
export function checkInterval(value: Duration, name: string): number {
  const milliseconds = toMilliseconds(value, name);
  if (milliseconds < 1 || milliseconds > LONGEST_INTERVAL) {
    throw new RangeError(mustBe(name, `a duration from '1ms' to '24d'`, value));
  }
  return Math.ceil(milliseconds);
}

/** Where a disk store is to be. It touches no file, so hosts without any can check it too. */
export function checkFolder(path: unknown, name: string): string | URL {
  if (isUrl(path) && path.protocol === 'file:') return path;
  if (typeof path === 'string' && path !== '') return path;
  throw new TypeError(mustBe(name, `a folder's path or file: URL`, path));
}
