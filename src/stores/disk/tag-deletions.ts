import type { Guard } from './change-log.js';

export const MOST_REMEMBERED_TAGS = 4_096;

/** The tags that were last deleted or expired, for loads that name their tags only at the end. */
export class TagDeletions {
  /** The number of each tag's last deletion, the oldest first. */
  readonly #latest = new Map<Guard, number>();
  #count = 0;
  #lastForgotten = 0;

  /** How many there have been. */
  get count(): number {
    return this.#count;
  }

  add(tag: Guard): void {
    this.#latest.delete(tag);
    this.#latest.set(tag, ++this.#count);
    if (this.#latest.size <= MOST_REMEMBERED_TAGS) return;
    const [[oldest, number]] = this.#latest;
    this.#latest.delete(oldest);
    this.#lastForgotten = number;
  }

  /** Whether a tag is among those after the first `count`. A forgotten one could be any tag. */
  mayInclude(tag: Guard, count: number): boolean {
    return (this.#latest.get(tag) ?? this.#lastForgotten) > count;
  }

  forget(): void {
    this.#latest.clear();
    this.#lastForgotten = this.#count;
  }
}
