import { emptyArray, type Relocation } from './relocation.js';

/** Each entry's tags, and each tag's entries. A tag is forgotten with its last entry. */
export class TagIndex {
  private tagsBySlot: (readonly string[] | undefined)[];
  private readonly slotsByTag = new Map<string, Set<number>>();

  constructor(capacity: number) {
    this.tagsBySlot = emptyArray(capacity);
  }

  tagsOf(slot: number): readonly string[] | undefined {
    return this.tagsBySlot[slot];
  }

  slotsWith(tag: string): number[] {
    return [...(this.slotsByTag.get(tag) ?? [])];
  }

  /** Replaces the slot's tags. */
  assign(slot: number, tags: readonly string[] | undefined): void {
    const old = this.tagsBySlot[slot];
    if (old === tags) return;
    for (const tag of old ?? []) {
      const slots = this.slotsByTag.get(tag);
      if (slots?.delete(slot) && slots.size === 0) this.slotsByTag.delete(tag);
    }
    for (const tag of tags ?? []) {
      const slots = this.slotsByTag.get(tag);
      if (slots) slots.add(slot);
      else this.slotsByTag.set(tag, new Set([slot]));
    }
    this.tagsBySlot[slot] = tags;
  }

  relocate(relocation: Relocation): void {
    this.tagsBySlot = relocation.array(this.tagsBySlot);
    if (!relocation.sources) return;
    for (const [tag, slots] of this.slotsByTag) {
      this.slotsByTag.set(tag, new Set(Array.from(slots, (slot) => relocation.target(slot))));
    }
  }
}
