// The revalidations that instances share, as two values of a named cache. The head has the latest,
// and is small, since every instance reads it again after each change. The archive has the rest,
// and is read only by an instance that is new or has fallen behind.

import type { ManagedCache } from '../manager/managed-cache.js';
import { type Mark, Marks, NEVER } from './marks.js';
import { now } from './time.js';

/** How many tags are remembered one by one. */
export const MAXIMUM_MARKS = 20_000;
const MAXIMUM_HEAD = 128;

export interface Head {
  /** Names this log. A store that has lost it gets another, which vouches for no older entry. */
  readonly epoch: number;
  /** Of the last change. It is a hybrid logical clock: it always rises, and is near the time. */
  readonly position: number;
  /** A reader that has not seen this position needs the archive too. */
  readonly base: number;
  readonly marks: readonly Mark[];
}

interface Archive {
  /** It has every mark up to here. */
  readonly position: number;
  readonly marks: readonly Mark[];
}

const positionAfter = (position: number): number => Math.max(position + 1, Math.ceil(now()));

function emptyHead(): Head {
  const position = Math.floor(now());
  return { epoch: now(), position, base: 0, marks: [] };
}

/** Each method rejects if the store is down, but for `read`. */
export class Log {
  private readonly cache: ManagedCache<string, unknown>;

  constructor(cache: ManagedCache<string, unknown>) {
    this.cache = cache;
  }

  /** While nothing changes, this is a hit in memory that gives the same object. */
  read(): Promise<Head | undefined> {
    return this.cache.get('head') as Promise<Head | undefined>;
  }

  get isAvailable(): boolean {
    return this.cache.storeStatus()?.isAvailable === true;
  }

  create(): Promise<Head> {
    return this.change((head) => head);
  }

  /**
   * Gives the marks, whose times are this instance's, the next position. Those `recalled` from a
   * lost log keep theirs, so that they outdate nothing anew.
   */
  append(marks: readonly Mark[], recalled: readonly Mark[]): Promise<Head> {
    return this.change((head) => {
      const earlier = [...recalled, ...head.marks].sort((left, right) => left[1] - right[1]);
      const position = positionAfter(Math.max(head.position, earlier.at(-1)?.[1] ?? 0));
      const placed = marks.map(
        ([tag, , expiredBefore, deadline]): Mark => [
          tag,
          position,
          expiredBefore && position,
          deadline,
        ],
      );
      return { ...head, position, marks: new Marks(Infinity, earlier, placed).list() };
    });
  }

  /** The marks up to the head's base. If the store has lost them, any tag may have had one. */
  async readArchive({ base }: Head): Promise<readonly Mark[]> {
    // A processor never decides from memory, where the archive may be older than the head.
    const archive = (await this.cache.invoke('archive', ({ value }) => value)) as
      | Archive
      | undefined;
    return archive && archive.position >= base ? archive.marks : [[null, base, base, NEVER]];
  }

  /** Moves the older half of a head that is too long to the archive. `known` has all its marks. */
  async compact(head: Head, known: Marks): Promise<void> {
    if (head.marks.length <= MAXIMUM_HEAD) return;
    const cut = head.marks[head.marks.length - MAXIMUM_HEAD / 2][1];
    await this.archive(known, head.position);
    await this.change((current) => ({
      ...current,
      base: Math.max(current.base, cut),
      marks: current.marks.filter((mark) => mark[1] > cut),
    }));
  }

  /** The time first recorded under this name. */
  async firstTime(name: string, time: number): Promise<number> {
    return (await this.cache.getOrLoad(name, () => time, { ttl: '365d' })) as number;
  }

  private archive(known: Marks, position: number): Promise<void> {
    return this.cache.invoke('archive', (entry) => {
      const old = (entry.value as Archive | undefined) ?? { position, marks: [] };
      const marks = new Marks(MAXIMUM_MARKS, old.marks, known.list()).list();
      entry.set({ position: Math.max(old.position, position), marks });
    });
  }

  private change(next: (head: Head) => Head): Promise<Head> {
    return this.cache.invoke('head', (entry) => {
      const head = next((entry.value as Head | undefined) ?? emptyHead());
      if (head !== entry.value) entry.set(head);
      return head;
    });
  }
}
