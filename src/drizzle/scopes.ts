// Drizzle tells its cache of a write as the write starts, and of neither a commit nor a failure. So
// a watched database runs each statement, batch and transaction in a scope, whose end is known.

import { createContextStorage } from '../support/async-context.js';
import { isThenable } from '../support/checks.js';
import type { Untyped } from '../support/untyped.js';
import { mustBe } from '../support/wording.js';
import { tablesWrittenBy } from './tables.js';

export interface Scope {
  /** Absent for a transaction or a batch, whose reads must see its writes and nobody else's may. */
  readonly sql: string | undefined;
  /** The tags and the keys to delete at its end. */
  readonly tags: Set<string>;
  readonly keys: Set<string>;
  /** The key that it missed, until it has put the rows. */
  missed: string | undefined;
  isOpen: boolean;
}

export class Scopes {
  private readonly storage = createContextStorage<Scope>();
  private readonly watched = new WeakSet<object>();
  private readonly onEnd: (scope: Scope) => Promise<void>;

  constructor(onEnd: (scope: Scope) => Promise<void>) {
    this.onEnd = onEnd;
  }

  /** Work that a scope started and did not await may outlive it. */
  get current(): Scope | undefined {
    const scope = this.storage?.getStore();
    return scope?.isOpen ? scope : undefined;
  }

  watch(db: Untyped): void {
    if (typeof db?.session?.prepareQuery !== 'function') {
      throw new TypeError(mustBe('The argument of watch', 'a database from drizzle()', db));
    }
    if (this.storage === undefined) {
      throw new TypeError('watch needs AsyncLocalStorage, which on Node means 20.16 or later.');
    }
    this.watchSession(db.session);
  }

  /** A database sends everything through its session, and a transaction has one of its own. */
  private watchSession(session: Untyped): void {
    if (this.watched.has(session)) return;
    this.watched.add(session);
    wrap(session, 'batch', (batch, ...args) => this.run(undefined, () => batch(...args)));
    wrap(session, 'transaction', (transaction, work, ...rest) => {
      const watchedWork = (tx: Untyped) => {
        this.watchSession(tx.session);
        return work(tx);
      };
      return this.run(undefined, () => transaction(watchedWork, ...rest));
    });
    wrap(session, 'prepareQuery', (prepare, query, ...rest) => {
      const prepared = prepare(query, ...rest);
      const written = tablesWrittenBy(query.sql);
      const noteWrites = (): void => {
        for (const table of written) this.current?.tags.add(table);
      };
      // A batch prepares its statements, and then runs them in a way of its own.
      noteWrites();
      wrap(prepared, 'queryWithCache', (execute, ...args) => {
        const statement = () => {
          noteWrites();
          return execute(...args);
        };
        return this.current ? statement() : this.run(query.sql, statement);
      });
      return prepared;
    });
  }

  private run(sql: string | undefined, work: () => unknown): unknown {
    const scope: Scope = { sql, tags: new Set(), keys: new Set(), missed: undefined, isOpen: true };
    const end = (): Promise<void> => {
      scope.isOpen = false;
      return this.onEnd(scope);
    };
    let result: unknown;
    try {
      result = this.storage?.run(scope, work);
      return isThenable(result) ? Promise.resolve(result).finally(end) : result;
    } finally {
      // The transactions of a synchronous driver stay synchronous.
      if (!isThenable(result)) void end();
    }
  }
}

type Method = (...args: Untyped[]) => Untyped;

function wrap(
  owner: Untyped,
  name: string,
  around: (original: Method, ...args: Untyped[]) => unknown,
): void {
  const original: Method | undefined = owner[name]?.bind(owner);
  if (original) owner[name] = (...args: unknown[]) => around(original, ...args);
}
