export const FRESH = 0;
export const STALE = 1;
export const EXPIRED = 2;
/** The worse of two is the greater. */
export type Freshness = typeof FRESH | typeof STALE | typeof EXPIRED;

/** A time that never comes, and survives JSON. */
export const NEVER = Number.MAX_SAFE_INTEGER;

/**
 * All that has been done to a tag. What was computed before `staleBefore` is stale, and from the
 * time `deadline` expired. What was computed before `expiredBefore` is expired already.
 * The tag `null` stands for every tag.
 */
export type Mark = readonly [
  tag: string | null,
  staleBefore: number,
  expiredBefore: number,
  deadline: number,
];

/**
 * The marks of the tags that were revalidated last. Older ones are folded into one for every tag,
 * so that the bound can cost a render but never brings an entry back. Adding a mark twice is safe.
 */
export class Marks {
  private readonly byTag = new Map<string, Mark>();
  private forAll: Mark | undefined = undefined;
  private readonly limit: number;

  constructor(limit: number, ...lists: (readonly Mark[])[]) {
    this.limit = limit;
    for (const list of lists) for (const mark of list) this.add(mark);
  }

  /** Oldest first. */
  list(): Mark[] {
    return [...(this.forAll ? [this.forAll] : []), ...this.byTag.values()];
  }

  add(mark: Mark): void {
    const [tag] = mark;
    if (tag === null) {
      this.forAll = merge(null, this.forAll, mark);
      return;
    }
    const known = this.byTag.get(tag);
    if (known && known[1] < mark[1]) this.byTag.delete(tag);
    this.byTag.set(tag, merge(tag, known, mark));
    if (this.byTag.size <= this.limit) return;
    const [[oldestTag, oldest]] = this.byTag;
    this.byTag.delete(oldestTag);
    this.forAll = merge(null, this.forAll, oldest);
  }

  /** Removes a mark that `list` gave, unless its tag has been revalidated again. */
  remove(mark: Mark): void {
    const [tag] = mark;
    if (mark === this.forAll) this.forAll = undefined;
    else if (tag !== null && this.byTag.get(tag) === mark) this.byTag.delete(tag);
  }

  /** The state, at the time `now`, of what has these tags and was computed at `computedAt`. */
  judge(tags: readonly string[], computedAt: number, now: number): Freshness {
    if (tags.length === 0) return FRESH;
    let worst = judge(this.forAll, computedAt, now);
    if (this.byTag.size === 0) return worst;
    for (const tag of tags) worst = worse(worst, judge(this.byTag.get(tag), computedAt, now));
    return worst;
  }
}

export const worse = (left: Freshness, right: Freshness): Freshness =>
  left > right ? left : right;

function judge(mark: Mark | undefined, computedAt: number, now: number): Freshness {
  if (mark === undefined || computedAt >= mark[1]) return FRESH;
  return computedAt < mark[2] || now >= mark[3] ? EXPIRED : STALE;
}

/** Where one mark cannot say both, it says the stricter. */
function merge(tag: string | null, known: Mark | undefined, added: Mark): Mark {
  if (known === undefined) return [tag, added[1], added[2], added[3]];
  const [older, newer] = known[1] <= added[1] ? [known, added] : [added, known];
  const isOlderOver = older[3] <= newer[1] || older[1] <= Math.max(older[2], newer[2]);
  const expiredBefore = Math.max(older[2], newer[2], isOlderOver ? older[1] : 0);
  return [tag, newer[1], expiredBefore, isOlderOver ? newer[3] : Math.min(older[3], newer[3])];
}
