import { createHash } from 'node:crypto';

/** Random choices that depend on the given names alone. */
export function seeded(...names) {
  let draws = 0;
  const fraction = () =>
    createHash('sha256').update(`${names} ${draws++}`).digest().readUInt32BE() / 2 ** 32;
  const below = (count) => Math.floor(fraction() * count);
  return {
    below,
    chance: (probability) => fraction() < probability,
    pick: (items) => items[below(items.length)],
    /** Favours the first items, so that nodes contend for some while others stay as they are. */
    pickHot: (items) => items[Math.floor(fraction() ** 3 * items.length)],
    /** One of an object's keys, each as likely as its value is large. */
    weighted(weights) {
      let left = fraction() * Object.values(weights).reduce((sum, weight) => sum + weight);
      for (const [name, weight] of Object.entries(weights)) {
        left -= weight;
        if (left < 0) return name;
      }
    },
  };
}
