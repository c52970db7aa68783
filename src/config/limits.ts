import { BUILT_IN_FILE, ConfigLimitError, type Origin, problemAt } from './errors.js';

/** Each is far past what a person writes, yet keeps a runaway file from taking the process down. */
export const LIMITS = {
  size: { most: 1_000_000, of: 'characters in a file and its includes' },
  includes: { most: 100, of: 'includes' },
  nesting: { most: 100, of: 'levels of nesting' },
  chain: { most: 500, of: 'values that wait for one another' },
  steps: { most: 1_000_000, of: 'steps to expand substitutions' },
  text: { most: 10_000_000, of: 'characters of expanded text' },
  names: { most: 10_000, of: 'caches and parts of dotted cache names' },
  problems: { most: 10_000, of: 'warnings and errors' },
} as const;

/** The name of a limit. */
export type Limit = keyof typeof LIMITS;

/** The sentence for input that is past a limit. */
export function pastLimit(limit: Limit): string {
  const { most, of } = LIMITS[limit];
  return `This is past the limit of ${most.toLocaleString('en-US')} ${of}.`;
}

/** Throws if `amount` is past a limit. */
export function enforce(limit: Limit, amount: number, origin: Origin): void {
  if (amount > LIMITS[limit].most) throw new ConfigLimitError(problemAt(origin, pastLimit(limit)));
}

/** A running total that may not pass a limit. */
export class Budget {
  private readonly limit: Limit;
  private spent = 0;
  private culprit: Origin | undefined;

  constructor(limit: Limit) {
    this.limit = limit;
  }

  /** Adds to the total, and if that is too much blames the last place in the user's own text. */
  spend(amount: number, origin: Origin): void {
    this.spent += amount;
    if (origin.file !== BUILT_IN_FILE) this.culprit = origin;
    enforce(this.limit, this.spent, this.culprit ?? origin);
  }
}
