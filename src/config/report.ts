import { describe } from '../support/wording.js';
import type { SkippedInclude } from './document.js';
import {
  BUILT_IN_FILE,
  type ConfigProblem,
  formatOrigin,
  type Origin,
  problemAt,
} from './errors.js';
import { Budget } from './limits.js';

/** What reading the settings turned up. Reading goes on past a fault, so one run shows them all. */
export class Report {
  /** Where each registry name is first written. */
  readonly origins: Record<string, string> = Object.create(null);
  /** Optional includes that found no file, which may well be intended. */
  readonly notes: ConfigProblem[] = [];
  /** Includes that only Java would find. They are optional, so even `strict` only warns. */
  readonly lostIncludes: ConfigProblem[] = [];
  // Many caches can copy one block or share one listener, whose faults are told only once.
  private readonly warningsByPlace = new Map<string, ConfigProblem>();
  private readonly errorsByMessage = new Map<string, ConfigProblem>();
  private readonly problems = new Budget('problems');

  /** What is ignored, but was probably meant to have an effect. */
  get warnings(): ConfigProblem[] {
    return [...this.warningsByPlace.values()];
  }

  /** What keeps a cache from being created. */
  get errors(): ConfigProblem[] {
    return [...this.errorsByMessage.values()];
  }

  /** Records a warning. */
  warn(origin: Origin, message: string): void {
    this.problems.spend(1, origin);
    const place = formatOrigin(origin);
    if (!this.warningsByPlace.has(place))
      this.warningsByPlace.set(place, problemAt(origin, message));
  }

  /** Records an include that was skipped. It is a warning if Java would not have skipped it. */
  skip({ origin, name, path, foundByJava }: SkippedInclude): void {
    const skipped = `The include of ${describe(name)} is skipped: there is no ${path}.`;
    if (foundByJava === undefined) {
      this.notes.push(problemAt(origin, skipped));
      return;
    }
    const fix = "Write its path from the including file's folder.";
    this.lostIncludes.push(problemAt(origin, `${skipped} Java would read ${foundByJava}. ${fix}`));
  }

  /** Records an error. */
  fail(origin: Origin, message: string): void {
    this.problems.spend(1, origin);
    const problem = problemAt(origin, message);
    this.errorsByMessage.set(problem.message, problem);
  }

  /** Returns what `check` does, or records why it refused a value of `subject`. */
  attempt<T>(origin: Origin, subject: string, check: () => T): T | undefined {
    try {
      return check();
    } catch (error) {
      if (!(error instanceof TypeError || error instanceof RangeError)) throw error;
      this.fail(origin, `${subject}: ${error.message}`);
      return undefined;
    }
  }

  /** Remembers where a registry name is written. */
  noteName(name: string, origin: Origin): void {
    if (origin.file !== BUILT_IN_FILE) this.origins[name] ??= formatOrigin(origin);
  }
}
