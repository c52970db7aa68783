// Drizzle tells its cache of a write as the write starts, and of neither a commit nor a failure. So
// a watched database runs each statement, batch and transaction in a scope, whose end is known.
//
// A statement belongs to the transaction that is open on its session, wherever it was called from:
// `tx` may be handed to other code, and `db` inside the callback may use another connection.

import { createContextStorage } from '../support/async-context.js';
import { isThenable } from '../support/checks.js';
import type { Untyped } from '../support/untyped.js';
import { mustBe } from '../support/wording.js';
import { tablesWrittenBy } from './tables.js';

export interface Scope {
  /** Absent in a transaction or a batch, whose reads must see its writes and nobody else's may. */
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
  private readonly transactions = new WeakMap<object, Scope>();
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
    wrap(session, 'batch', (batch, ...args) => this.run(session, undefined, () => batch(...args)));
    wrap(session, 'transaction', (transaction, work, ...rest) =>
      this.run(session, undefined, (scope) => transaction(this.within(scope, work), ...rest)),
    );
    wrap(session, 'prepareQuery', (prepare, query, ...rest) => {
      const prepared = prepare(query, ...rest);
      const written = tablesWrittenBy(query.sql);
      const noteWrites = (): void => {
        for (const table of written) this.current?.tags.add(table);
      };
      // A batch prepares its statements, and then runs them in a way of its own.
      noteWrites();
      wrap(prepared, 'queryWithCache', (execute, sql, params, ...args) =>
        this.run(session, query.sql, () => {
          noteWrites();
          return execute(sql, hashable(params), ...args);
        }),
      );
      return prepared;
    });
  }

  /** A transaction's callback, which first ties its session to the scope. So does a savepoint's. */
  private within(scope: Scope, work: Method): Method {
    return (tx) => {
      this.watchSession(tx.session);
      this.transactions.set(tx.session, scope);
      wrap(tx, 'transaction', (nest, inner, ...rest) => nest(this.within(scope, inner), ...rest));
      return work(tx);
    };
  }

  private transactionOn(session: object): Scope | undefined {
    const scope = this.transactions.get(session);
    return scope?.isOpen ? scope : undefined;
  }

  private run(session: object, sql: string | undefined, work: (scope: Scope) => unknown): unknown {
    const outer = this.transactionOn(session);
    const scope: Scope = {
      sql: outer ? undefined : sql,
      tags: outer?.tags ?? new Set(),
      keys: outer?.keys ?? new Set(),
      missed: undefined,
      isOpen: true,
    };
    const end = async (): Promise<void> => {
      scope.isOpen = false;
      if (!outer?.isOpen) await this.onEnd(scope);
    };
    let result: unknown;
    try {
      result = this.storage?.run(scope, () => work(scope));
      return isThenable(result) ? Promise.resolve(result).finally(end) : result;
    } finally {
      // The transactions of a synchronous driver stay synchronous.
      if (!isThenable(result)) void end();
    }
  }
}

/** Drizzle's key is the parameters as JSON, which throws on a bigint and has `null` for `Infinity`. */
function hashable(params: unknown[]): unknown[] {
  const isLost = (param: unknown): boolean =>
    typeof param === 'bigint' || (typeof param === 'number' && !Number.isFinite(param));
  const spell = (param: unknown): unknown => {
    if (Array.isArray(param)) return param.map(spell);
    return isLost(param) ? { [typeof param]: String(param) } : param;
  };
  return Object.defineProperty([...params], 'toJSON', { value: () => spell(params) });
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
