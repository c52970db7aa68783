import type { Relocation } from './relocation.js';

/** A slot's position holds the link to the next. The link back is in the odd word beside it. */
const PREVIOUS = 1;
const UNLINKED = 0;

/**
 * A fixed number of doubly linked lists over slots, in one typed array. A slot is in at most one.
 *
 * Each list is a ring through a head of its own, so linking has no special cases. List `n`'s head
 * is addressed as the slot `~n`, which is why walking off either end gives a negative number.
 * Links hold positions in the array, and position 0 is left unused to mean "in no list".
 */
export class SlotLists {
  private links: Int32Array;
  /** The position of slot 0. */
  private readonly origin: number;

  constructor(listCount: number, capacity: number) {
    this.origin = 2 * (listCount + 1);
    this.links = new Int32Array(this.origin + 2 * capacity);
    for (let head = 2; head < this.origin; head += 2) this.join(head, head);
  }

  first(list: number): number {
    const { links, origin } = this;
    return (links[(origin + (~list << 1)) | 0] - origin) >> 1;
  }

  firstExcept(list: number, skipped: number): number {
    const first = this.first(list);
    return first === skipped && first >= 0 ? this.after(first) : first;
  }

  after(slot: number): number {
    return (this.links[this.position(slot)] - this.origin) >> 1;
  }

  before(slot: number): number {
    return (this.links[this.position(slot) | PREVIOUS] - this.origin) >> 1;
  }

  contains(slot: number): boolean {
    return this.links[this.position(slot)] !== UNLINKED;
  }

  addLast(list: number, slot: number): void {
    const { links, origin } = this;
    const head = (origin + (~list << 1)) | 0;
    const position = (origin + (slot << 1)) | 0;
    const last = links[head | PREVIOUS];
    links[last] = position;
    links[position] = head;
    links[position | PREVIOUS] = last;
    links[head | PREVIOUS] = position;
  }

  /** `anchor` may be a head, to insert at the front. */
  insertAfter(anchor: number, slot: number): void {
    const previous = this.position(anchor);
    const position = this.position(slot);
    this.join(position, this.links[previous]);
    this.join(previous, position);
  }

  remove(slot: number): void {
    const { links } = this;
    const position = (this.origin + (slot << 1)) | 0;
    const next = links[position];
    const previous = links[position | PREVIOUS];
    links[previous] = next;
    links[next | PREVIOUS] = previous;
    links[position] = UNLINKED;
  }

  moveToEnd(list: number, slot: number): void {
    this.remove(slot);
    this.addLast(list, slot);
  }

  /** Empties one list onto the end of another, in constant time. */
  splice(from: number, onto: number): void {
    const source = this.position(~from);
    const target = this.position(~onto);
    if (this.links[source] === source) return;
    this.join(this.links[target | PREVIOUS], this.links[source]);
    this.join(this.links[source | PREVIOUS], target);
    this.join(source, source);
  }

  toArray(list: number): number[] {
    const slots = [];
    for (let slot = this.first(list); slot >= 0; slot = this.after(slot)) slots.push(slot);
    return slots;
  }

  relocate(relocation: Relocation): void {
    const { links: old, origin } = this;
    const { capacity, sources } = relocation;
    this.links = new Int32Array(origin + 2 * capacity);
    if (!sources) {
      this.links.set(old);
      return;
    }
    const moved = (position: number): number =>
      position < origin ? position : this.position(relocation.target((position - origin) >> 1));
    const relink = (position: number): void => {
      if (old[position] !== UNLINKED) this.join(moved(position), moved(old[position]));
    };
    for (let head = 2; head < origin; head += 2) relink(head);
    for (const slot of sources) relink(this.position(slot));
  }

  private position(slot: number): number {
    return (this.origin + (slot << 1)) | 0;
  }

  private join(previous: number, next: number): void {
    this.links[previous] = next;
    this.links[next | PREVIOUS] = previous;
  }
}
