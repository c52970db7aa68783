import { Fills } from '../adapters/fills.js';
import { fromSeconds, reporterOf } from '../adapters/shared.js';
import { type AnyCache, checkCache } from '../memoize/any-cache.js';
import { checkBoolean, checkOptionNames } from '../support/checks.js';
import type { Untyped } from '../support/untyped.js';
import { mustBe } from '../support/wording.js';
import { type Duration, toMilliseconds } from '../time/duration.js';
import { Invalidator } from './invalidator.js';
import { copyResult } from './results.js';
import { type Scope, Scopes } from './scopes.js';
import { KnownTables, locksRows } from './tables.js';

/** The options of `drizzleCache`. */
export interface DrizzleCacheOptions {
  /** Caches every `select`, and not only those with `$withCache()`. Default: `false`. */
  global?: boolean | undefined;
  /** How long callers wait for the same query under way before they run it too. Default: `'1s'`. */
  wait?: Duration | undefined;
  /**
   * Without `watch`, a write's tables are invalidated as it starts, and again after this long.
   * It should cover the longest write or transaction, or with `withReplicas` their lag.
   * Default: `'1s'`.
   */
  settleTime?: Duration | undefined;
}

/** The `config` of Drizzle's `$withCache`: seconds, milliseconds, and each as a Unix time. */
interface DrizzleLifetime {
  ex?: number | undefined;
  px?: number | undefined;
  exat?: number | undefined;
  pxat?: number | undefined;
}

/** Drizzle's `Cache`. All but `watch` is for Drizzle to call. */
export interface DrizzleCache {
  /**
   * Follows a database to the end of each statement and transaction, and returns it. Tables are
   * then invalidated after the commit, transactions go past the cache, raw SQL, batches and
   * subqueries count, and a query that fails holds nobody up.
   */
  watch<Database extends object>(db: Database): Database;
  strategy(): 'explicit' | 'all';
  get(
    key: string,
    tables: string[],
    isTag: boolean,
    isAutoInvalidate?: boolean,
  ): Promise<Untyped[] | undefined>;
  put(
    key: string,
    result: unknown,
    tables: string[],
    isTag: boolean,
    config?: DrizzleLifetime,
  ): Promise<void>;
  onMutate(changed: { tags?: string | string[] | undefined; tables?: unknown }): Promise<void>;
}

/** The rows of a query that takes longer than this are not cached. */
const LONGEST_QUERY = 30_000;

/**
 * A cache as Drizzle's `cache`, with each query's tables as its tags. Give each database its own.
 * The cache's failures go to its `onError`, and never fail a query.
 *
 * Without `watch` it knows only what Drizzle tells a cache: a query's `from` and joins, and the
 * start of each `insert`, `update` and `delete`. Subqueries, unions and transactions need `watch`.
 *
 * @example
 * const queries = drizzleCache(createCache({ maximumSize: 10_000, expireAfterWrite: '5m' }));
 * const db = queries.watch(drizzle(client, { cache: queries }));
 */
export function drizzleCache(cache: AnyCache, options: DrizzleCacheOptions = {}): DrizzleCache {
  checkCache(cache, 'The first argument of drizzleCache');
  const { isGlobal, wait, settleTime } = readOptions(options);
  const onError = reporterOf(cache);
  const expectFor = Math.max(LONGEST_QUERY, wait);
  const fills = new Fills<unknown>(cache, { wait, expectFor, onError });
  const invalidator = new Invalidator(cache, onError);
  const known = new KnownTables();
  let hasReplicas = false;
  const scopes = new Scopes(async (scope) => {
    if (scope.missed !== undefined) await fills.set(scope.missed, undefined, { owner: scope });
    // A replica that lags gives the old rows after the commit.
    if (hasReplicas && settleTime > 0) invalidator.again([...scope.tags], settleTime);
    await invalidator.now(scope.tags, scope.keys);
  });

  return {
    watch(db) {
      const replicas: unknown[] = Object(db).$replicas ?? [];
      for (const each of [db, ...replicas]) scopes.watch(each);
      hasReplicas ||= replicas.length > 0;
      return db;
    },

    strategy: () => (isGlobal ? 'all' : 'explicit'),

    async get(name, tables, isTag, isAutoInvalidate = true) {
      const scope = scopes.current;
      if (scope && !isPlainRead(scope)) return undefined;
      const key = keyOf(name, isTag);
      const listed = isAutoInvalidate ? tables : [];
      const tags = isAutoInvalidate ? known.tagsOfQuery(tables, scope?.sql) : [];
      const result = await fills.get(key, { owner: scope ?? ownerOf(listed), tags });
      if (scope && result === undefined) scope.missed = key;
      return copyResult(result) as Untyped;
    },

    async put(name, result, tables, isTag, config) {
      const scope = scopes.current;
      const owner = scope ?? ownerOf(tables);
      const ttl = lifetimeOf(config);
      if (scope) scope.missed = undefined;
      await fills.set(keyOf(name, isTag), ttl === 0 ? undefined : copyResult(result), {
        owner,
        ttl,
      });
    },

    async onMutate({ tables = [], tags = [] }) {
      const changed = known.learn([tables].flat());
      const keys = [tags].flat().map((tag) => keyOf(tag, true));
      const scope = scopes.current;
      if (scope) {
        for (const table of changed) scope.tags.add(table);
        for (const key of keys) scope.keys.add(key);
        return;
      }
      if (settleTime > 0) invalidator.again(changed, settleTime);
      await invalidator.now(changed, keys);
    },
  };
}

function readOptions(options: DrizzleCacheOptions) {
  checkOptionNames(options, 'drizzleCache', ['global', 'wait', 'settleTime']);
  const wait = toMilliseconds(options.wait ?? '1s', 'wait');
  if (wait === 0 || wait === Infinity) {
    throw new RangeError(mustBe('wait', 'above 0 and finite', options.wait));
  }
  return {
    isGlobal: checkBoolean(options.global ?? false, 'global'),
    wait,
    settleTime: toMilliseconds(options.settleTime ?? '1s', 'settleTime'),
  };
}

/** A select may lock rows, or write in a common table expression. It must then run each time. */
const isPlainRead = ({ sql, tags }: Scope): boolean =>
  sql !== undefined && tags.size === 0 && !locksRows(sql);

/** What Drizzle calls a tag is a name for one query, in place of its hash. */
const keyOf = (name: string, isTag: boolean): string => `${isTag ? 'tag' : 'query'}:${name}`;

/** Drizzle gives a get and its put the same array, unless the query is not to be invalidated. */
const ownerOf = (tables: string[]): object | undefined => (tables.length > 0 ? tables : undefined);

function lifetimeOf({ ex, px, exat, pxat }: DrizzleLifetime = {}): number | undefined {
  const deadline = pxat ?? (exat === undefined ? undefined : exat * 1000);
  if (deadline !== undefined) return Math.max(0, deadline - Date.now());
  return px ? toMilliseconds(px, 'px') : fromSeconds(ex);
}
