// A table's tag is its name without its schema, which Drizzle gives for some dialects only. A tag
// too many costs a miss, and one too few serves stale rows, so every doubt is settled for more.

import { mustBe } from '../support/wording.js';

/** On queries that name no table, such as those of a view. Every write deletes it. */
export const ANY_TABLE = '*';

const NAME = '(?:"[^"]+"|`[^`]+`|\\w+)';
const TABLE = `(?:only\\s+)?(?:${NAME}\\.)*(${NAME})`;
const READ = new RegExp(`\\b(?:from|join)\\s+${TABLE}`, 'gi');
const WRITE = new RegExp(
  '\\b(?:into|delete\\s+from|truncate(?:\\s+table)?|(?<!\\b(?:do|for|key|on) )update(?: or \\w+)?)' +
    `\\s+${TABLE}`,
  'gi',
);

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
  return [...sql.matchAll(pattern)].flatMap(([, name]) =>
    /^\w/.test(name) ? [name, name.toLowerCase()] : tagOfTable(name.slice(1, -1)),
  );
}
