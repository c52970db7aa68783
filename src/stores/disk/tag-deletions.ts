import type { Subject } from './change-log.js';
import { digest } from './rows.js';

export const MOST_REMEMBERED_TAGS = 4_096;

/** A tag may be of any length. */
const nameOf = (subject: Subject) => digest(subject).toString('latin1');

/** The tags that were last deleted or expired, for loads that name their tags only at the end. */
export class TagDeletions {
  /** The number of each tag's last deletion, the oldest first. */
  readonly #latest = new Map<string, number>();
  #count = 0;
  #lastForgotten = 0;

  /** How many there have been. */
  get count(): number {
    return this.#count;
  }

  add(subject: Subject): void {
    const name = nameOf(subject);
    this.#latest.delete(name);
    this.#latest.set(name, ++this.#count);
    if (this.#latest.size <= MOST_REMEMBERED_TAGS) return;
    const [[oldest, number]] = this.#latest;
    this.#latest.delete(oldest);
    this.#lastForgotten = number;
  }

  /** Whether a tag is among those after the first `count`. A forgotten one could be any tag. */
  mayInclude(subject: Subject, count: number): boolean {
    return (this.#latest.get(nameOf(subject)) ?? this.#lastForgotten) > count;
  }

  forget(): void {
    this.#latest.clear();
    this.#lastForgotten = this.#count;
  }
}
