import fc from 'fast-check';
import { expect, test } from 'vitest';
import { read } from './helpers.js';

const COLUMNS = { key: 'url', weight: 'bytes' };

test.each([
  ['commas', 'url,bytes\n/a,1\n/b,2\n'],
  ['tabs', 'url\tbytes\n/a\t1\n/b\t2\n'],
  ['bars', 'url|bytes\n/a|1\n/b|2\n'],
  ['semicolons and decimal commas', 'ms;url;bytes\n1,5;/a;1\n2,5;/b;2\n'],
  ['quotes and spaces', '"url", "bytes"\n"/a" , "1"\n /b ,2\n'],
  ['another case', 'URL,Bytes\n/a,1\n/b,2\n'],
  ['a title', 'Requests for "March\n\nurl,bytes\n/a,1\n/b,2\n'],
  ['a title that names the key', 'By host, url\nms,url,bytes\n1,/a,1\n1,/b,2\n'],
  ['a title as wide as the table', 'Requests, March\nurl,bytes\n/a,1\n/b,2\n'],
  ['a padded title', 'Requests,,\n,,\nms,url,bytes\n1,/a,1\n1,/b,2\n'],
  ["Excel's sep line", 'sep=;\nurl;bytes\n/a;1\n/b;2\n'],
  ['empty rows and columns', 'url,bytes,,\n/a,1,,\n,,,\n/b,2\n'],
  ['a repeated header', 'url,bytes\n/a,1\n\ufeffurl,bytes\n/b,2\n'],
  ['a line break in a field', 'url,note,bytes\n/a,"one\n""two""\n",1\n/b,5" disk,2\n'],
  ['weights from a data frame', 'url,bytes\n/a,1.0\n/b,2.0\n'],
])('a table with %s', async (_, content) => {
  expect(await read(content, COLUMNS)).toMatchObject({ keys: ['/a', '/b'], weights: [1, 2] });
});

test('a table with no header goes by column number', async () => {
  const trace = await read('1;/a;10\n2;/b;20\n', { header: false, key: '2', weight: '3' });
  expect(trace).toMatchObject({ keys: ['/a', '/b'], weights: [10, 20] });
});

test('whatever is written in quotes is read back', async () => {
  const key = fc.string({ unit: fc.constantFrom(...'a",;\t|\n é') }).map((text) => `<${text}>`);
  await fc.assert(
    fc.asyncProperty(fc.array(key), fc.constantFrom(...',;\t|'), async (keys, delimiter) => {
      const rows = keys.map((text) => `"${text.replaceAll('"', '""')}"${delimiter}1\n`);
      expect((await read(`key${delimiter}n\n${rows.join('')}`, { format: 'csv' })).keys).toEqual(
        keys,
      );
    }),
  );
});

test.each([
  [
    'Title\npath,bytes\n/a,1\n/b,2\n',
    COLUMNS,
    'line 2: no column is named "url"; give --key one of: "path", "bytes"',
  ],
  ['url,size\n/a,1\n', COLUMNS, 'line 1: no column is named "bytes"; give --weight one of'],
  ['url,url\n/a,/b\n', COLUMNS, 'line 1: 2 columns are named "url"'],
  ['id,kind\n1,door\n2,key\n3,door\n', {}, 'line 1: no column is named "key"'],
  ['1,7\n2,8\n3,9\n', { key: '2' }, '--key 2 is a column number, which needs --no-header'],
  ['1,7\n', { key: '3', header: false }, 'counted from 1; this row has 2 columns'],
  [
    '7\n1,7\n2,8\n',
    { key: '1', header: false },
    'line 1: the row has 1 field where the table has 2',
  ],
  ['url,bytes,ms\n/a,1,5\n/b,2', COLUMNS, 'line 3: the row has 2 fields where the table has 3'],
  ['url,bytes\n/a,1\n/b,c,2\n', COLUMNS, 'line 3: the row has 3 fields where the table has 2'],
  ['url,bytes\n"/a,1\n/b,2\n', COLUMNS, 'line 2: a quote that opens on this line is not closed'],
  ['url,bytes\n,1\n', COLUMNS, 'line 2: the key is empty'],
  [
    'url,bytes\n1.23457E+18,1\n',
    COLUMNS,
    'line 2: the key "1.23457E+18" was rounded by a spreadsheet',
  ],
  ['url,bytes\n/a,"1,024"\n', COLUMNS, 'line 2: the weight "1,024" is not a whole number'],
  ['url;bytes\n/a;1.000\n', COLUMNS, 'line 2: the weight "1.000" is not a whole number'],
  ['url,bytes\n/a,\n', COLUMNS, 'line 2: the weight "" is not a whole number'],
])('%j is refused', async (content, options, message) => {
  await expect(read(content, options)).rejects.toThrow(message);
});

test('a quote left open does not swallow the file', async () => {
  const content = `url,bytes\n"/a,1\n${'/b,2\n'.repeat(250_000)}/c",3\n`;
  await expect(read(content, COLUMNS)).rejects.toThrow('line 2: a quote that opens');
});
