// A table's tag is its name without its schema, which Drizzle gives for some dialects only. A tag
// too many costs a miss, and one too few serves stale rows, so every doubt is settled for more.

import { mustBe } from '../support/wording.js';

/** On queries whose tables are not known, such as those of a view. Every write deletes it. */
export const ANY_TABLE = '*';

const NAME = '(?:"[^"]+"|`[^`]+`|\\w+)';
const TABLE = `(?:only\\s+)?(?:${NAME}\\.)*(${NAME})`;
/** As in `from a x, b` and `truncate a, b`. */
const TABLES = `${TABLE}(?:(?:\\s+(?:as\\s+)?${NAME})?\\s*,\\s*${TABLE})*`;
const LIST_ITEM = new RegExp(`(?:^|,)\\s*${TABLE}`, 'gi');
const READ = new RegExp(`\\b(?:from|join)\\s+(${TABLES})`, 'gi');
const WRITE_VERBS = [
  'into',
  'delete\\s+from',
  '(?<!\\b(?:do|for|key|on) )update(?: or \\w+)?',
  'truncate(?:\\s+table)?',
  '(?:alter|drop)\\s+(?:table|view)(?:\\s+if\\s+exists)?',
  'refresh\\s+materialized\\s+view(?:\\s+concurrently)?',
];
const WRITE = new RegExp(`\\b(?:${WRITE_VERBS.join('|')})\\s+(${TABLES})`, 'gi');

/** Takes a table's name as Drizzle spells it, or the table itself. */
export function tagOfTable(table: unknown): string {
  const name = typeof table === 'string' ? table : Object(table)[Symbol.for('drizzle:BaseName')];
  if (typeof name !== 'string') {
    throw new TypeError(mustBe('Each of tables', 'a table or its name', table));
  }
  return name.slice(name.lastIndexOf('.') + 1);
}

/** Drizzle's own list leaves out the tables of unions, and of subqueries in a condition. */
export const tablesReadBy = (sql: string): string[] => namesIn(sql, READ);

/** Drizzle has no list for raw SQL or a batch. */
export const tablesWrittenBy = (sql: string): string[] => namesIn(sql, WRITE);

function namesIn(sql: string, pattern: RegExp): string[] {
  return [...sql.matchAll(pattern)]
    .flatMap(([, list]) => [...list.matchAll(LIST_ITEM)])
    .flatMap(([, name]) =>
      /^\w/.test(name) ? [name, name.toLowerCase()] : tagOfTable(name.slice(1, -1)),
    );
}

/** Tells tables from views and functions, whose rows may come from any table. */
export class KnownTables {
  private readonly tags = new Set<string>();

  /** Takes a list of Drizzle's, which holds tables alone, and gives their tags. */
  learn(tables: readonly unknown[]): string[] {
    const tags = tables.map(tagOfTable);
    for (const tag of tags) this.tags.add(tag);
    return tags;
  }

  tagsOfQuery(tables: readonly string[], sql = ''): string[] {
    const tags = [...this.learn(tables), ...tablesReadBy(sql)];
    return tags.length > 0 && tags.every((tag) => this.tags.has(tag)) ? tags : [ANY_TABLE];
  }
}
