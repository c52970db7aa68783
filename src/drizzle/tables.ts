// A table's tag is its name without its schema, which Drizzle gives for some dialects only. A tag
// too many costs a miss, and one too few serves stale rows, so every doubt is settled for more.

import { mustBe } from '../support/wording.js';

/** On queries whose tables are not known, such as those of a view. Every write deletes it. */
export const ANY_TABLE = '*';

const QUOTED_OR_COMMENT = /'[^']*'|("[^"]*"|`[^`]*`)|(--.*|\/\*[\s\S]*?\*\/)/g;
const NAME = '(?:"[^"]+"|`[^`]+`|[\\w\\u00c0-\\uffff]+)';
const TABLE = `(?:only\\s+)?(?:${NAME}\\s*\\.\\s*)*(${NAME})`;
/** As in `from a x, b`, `truncate a, b` and `rename table a to x, b to a`. */
const TABLES = `${TABLE}(?:(?:\\s+(?:(?:as|to)\\s+)?${NAME})?\\s*,\\s*${TABLE})*`;
const LIST_ITEM = new RegExp(`(?:^|,)\\s*${TABLE}`, 'gi');
const READ = new RegExp(`\\b(?:from|join|straight_join)\\s+(${TABLES})`, 'gi');
const MODIFIERS = '(?:\\s+(?:low_priority|high_priority|delayed|quick|ignore|or\\s+\\w+)\\b)*';
const WRITE_VERBS = [
  'into(?:\\s+table)?',
  `(?:insert|replace)${MODIFIERS}(?:\\s+(?:into|view))?`,
  `delete${MODIFIERS}\\s+from`,
  `update(?<!\\b(?:do|for|key|on)\\s+update)${MODIFIERS}`,
  'copy(?<=^\\s*copy)',
  'truncate(?:\\s+table)?',
  '(?:alter|drop|rename)\\s+(?:table|(?:materialized\\s+)?view)(?:\\s+if\\s+exists)?',
  'refresh\\s+materialized\\s+view(?:\\s+concurrently)?',
];
const WRITE = new RegExp(`\\b(?:${WRITE_VERBS.join('|')})\\s+(${TABLES})`, 'gi');
/** In MySQL an `update` or a `delete` may change any table that it joins before `set` or `where`. */
const TARGETS = /(?:^|[;)])\s*(?:update|delete)\s.*?(?=\s(?:set|where)\s|$)/gis;
const LOCK = /\bfor\s+(?:(?:no\s+)?key\s+)?(?:update|share)\b|\block\s+in\s+share\s+mode\b/i;

/** Takes a table's name as Drizzle spells it, or the table itself. */
export function tagOfTable(table: unknown): string {
  const name = typeof table === 'string' ? table : Object(table)[Symbol.for('drizzle:BaseName')];
  if (typeof name !== 'string') {
    throw new TypeError(mustBe('Each of tables', 'a table or its name', table));
  }
  return name.slice(name.lastIndexOf('.') + 1);
}

/** Drizzle's own list leaves out the tables of unions, and of subqueries in a condition. */
export const tablesReadBy = (sql: string): string[] => namesIn(normalize(sql), READ);

/** Drizzle has no list for raw SQL or a batch. */
export function tablesWrittenBy(sql: string): string[] {
  const text = normalize(sql);
  const joined = (text.match(TARGETS) ?? []).flatMap((targets) => namesIn(targets, READ));
  return [...namesIn(text, WRITE), ...joined];
}

export const locksRows = (sql: string): boolean => LOCK.test(normalize(sql));

/** Leaves only spaces between a keyword and the name after it, and at least one. */
function normalize(sql: string): string {
  return sql.replace(QUOTED_OR_COMMENT, (match, name, comment) => {
    if (comment) return ' ';
    return name ? ` ${name} ` : match;
  });
}

function namesIn(sql: string, pattern: RegExp): string[] {
  return [...sql.matchAll(pattern)]
    .flatMap(([, list]) => [...list.matchAll(LIST_ITEM)])
    .flatMap(([, name]) =>
      /^["`]/.test(name) ? tagOfTable(name.slice(1, -1)) : [name, name.toLowerCase()],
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
