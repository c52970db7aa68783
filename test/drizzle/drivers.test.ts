// What test/hosts cannot show on an embedded database: other dialects' SQL, other drivers' results.
import { expect, test } from 'vitest';
import { copyResult } from '../../src/drizzle/results.js';
import { tablesReadBy, tablesWrittenBy } from '../../src/drizzle/tables.js';

test.each([
  ['select * from `shop`.`a` left join `b` on 1 for update skip locked', ['a', 'b'], []],
  ['select * from (select 1 from only "order lines") "x"', ['order lines'], []],
  ['insert into "a" values (1) on conflict do update set "n" = 2', [], ['a']],
  ['insert ignore into `a` values (1) on duplicate key update `n` = 2', [], ['a']],
  ['update or replace a set n = (select n from b)', ['b'], ['a']],
  ['TRUNCATE TABLE\n  Users', [], ['Users', 'users']],
  ['truncate "a", only s."b" , c restart identity', [], ['a', 'b', 'c']],
  ['select * from a x, "b" as "y", c join d on 1 order by e, f', ['a', 'b', 'c', 'd'], []],
  ['refresh materialized view concurrently "a"', [], ['a']],
  ['drop table if exists a, b; alter table c add d int', [], ['a', 'b', 'c']],
  ['with "gone" as (delete from "a" returning *) select 1', ['a'], ['a']],
  ['update /* why */ "a" -- from b\n set n = 1', [], ['a']],
  ["select '--' from s . a for\nupdate of a", ['a'], []],
  ['select "update", "into" from"a"', ['a'], []],
  ['update`a`set n = 1; update café set n = 1', [], ['a', 'café']],
  ['update low_priority ignore a join b on 1 set b.n = 1', ['b'], ['a', 'b']],
  ['delete b from a join b on 1 where n in (select n from c)', ['a', 'b', 'c'], ['a', 'b']],
  ['delete quick from a; replace b values (1); insert ignore c set n = 1', ['a'], ['a', 'b', 'c']],
  ['insert or ignore into ignored values (replace (n, 1, 2))', [], ['ignored']],
  ['rename table a to x, b to a', [], ['a', 'b']],
  ["load data infile 'x' into table a", [], ['a']],
  ["copy a from 'x'", [], ['a']],
  ['create or replace view a as select copy from b', ['b'], ['a']],
])('%s', (sql, read, written) => {
  expect([...new Set(tablesReadBy(sql))]).toEqual(read);
  expect([...new Set(tablesWrittenBy(sql))]).toEqual(written);
});

class PgResult {
  rows = [[1, 'a']];
  _parsers = [Number, String];
}
class RowList extends Array {}
class ColumnDefinition {
  columnType = 3;
}

test.each([
  ['pg', new PgResult(), { rows: [[1, 'a']] }],
  ['postgres', RowList.of([1], [2]), [[1], [2]]],
  ['mysql2', [[[1], [2]], [new ColumnDefinition()]], [[[1], [2]], []]],
  ['two rows that look like it', [[1], [{ columnType: 3 }]], [[1], [{ columnType: 3 }]]],
])('the result of %s becomes plain data, and stays as it is then', (_driver, result, expected) => {
  expect(copyResult(result)).toStrictEqual(expected);
  expect(copyResult(copyResult(result))).toStrictEqual(expected);
});
