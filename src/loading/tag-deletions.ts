const MOST_TAGS = 1_000;

/**
 * The tags that were deleted or expired lately, for loads that learn of a tag only after they have
 * begun. A load that began before the oldest of them is taken to have lost every tag.
 */
export class TagDeletions {
  /** Numbers the deletions. */
  count = 0;
  private forgotten = 0;
  /** The last deletion of each tag, oldest first. */
  private readonly latest = new Map<string, number>();

  add(tag: string): void {
    const { latest } = this;
    latest.delete(tag);
    latest.set(tag, ++this.count);
    if (latest.size <= MOST_TAGS) return;
    const [[oldest, number]] = latest;
    latest.delete(oldest);
    this.forgotten = number;
  }

  hasAnyAfter(number: number, tags: readonly string[]): boolean {
    return tags.some((tag) => (this.latest.get(tag) ?? this.forgotten) > number);
  }
}
