import { checkString, checkSynchronous } from '../support/checks.js';
import { mustBe } from '../support/wording.js';
import type { Callable } from './wrapping.js';

/** A `tags` that forgot to return would otherwise leave entries that no deletion finds. */
export function tagsFrom(tags: Callable, self: unknown, args: unknown[]): string[] {
  const result = checkSynchronous(tags.apply(self, args), 'tags');
  if (!Array.isArray(result)) {
    throw new TypeError(mustBe('The result of tags', 'an array of strings', result));
  }
  return Array.from(result, (tag) => checkString(tag, 'A tag'));
}
