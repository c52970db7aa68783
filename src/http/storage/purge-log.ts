/** The log remembers at least this many purges, and at most twice as many. */
const GENERATION = 4096;

/**
 * Remembers recent purges, so that a response which was already on its way cannot bring back what
 * was purged. A request notes the `position` before it reads, and asks what has happened since.
 */
export class PurgeLog {
  position = 0;
  private lastOfTag = 0;
  /** Whatever began before this position must assume that it was purged. */
  private horizon = 0;
  private recentFrom = 0;
  private recent = new Map<string, number>();
  private older = new Map<string, number>();

  addUrl(url: string): void {
    this.add(url);
  }

  addTag(tag: string): void {
    // No URL starts with this.
    this.add(`#${tag}`);
    this.lastOfTag = this.position;
  }

  addEverything(): void {
    this.horizon = ++this.position;
  }

  /** Whether a purge since `position` covers the response. With `tags` unknown, any tag may. */
  covers(position: number, url: string, tags?: readonly string[]): boolean {
    if (position === this.position) return false;
    const isPurged = (key: string): boolean =>
      (this.recent.get(key) ?? this.older.get(key) ?? 0) > position;
    if (position < this.horizon || isPurged(url)) return true;
    return tags ? tags.some((tag) => isPurged(`#${tag}`)) : this.lastOfTag > position;
  }

  private add(key: string): void {
    if (this.recent.size === GENERATION) {
      this.horizon = Math.max(this.horizon, this.recentFrom);
      this.recentFrom = this.position;
      this.older = this.recent;
      this.recent = new Map();
    }
    this.recent.set(key, ++this.position);
  }
}
