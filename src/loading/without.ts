/**
 * Deletes from a `Map` or a `Set`, and returns the one to go on with: a new one if it is empty.
 *
 * V8 rebuilds a small table at nearly every deletion, and links each to its successor. Once one has
 * been promoted, all later ones survive the young collections, which doubles the cost of a load.
 */
export function without<Table extends Map<unknown, unknown> | Set<unknown>>(
  table: Table,
  key: unknown,
): Table {
  if (table.size === 1 && table.has(key)) return ('get' in table ? new Map() : new Set()) as Table;
  table.delete(key);
  return table;
}
