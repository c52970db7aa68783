import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { describe, expect, onTestFinished, test } from 'vitest';
import { getCacheManager } from '../../src/manager/index.js';
import {
  cacheEndpoint,
  InvalidBodyError,
  replaceBody,
  replaceToken,
} from '../../src/route/index.js';
import { replaceXPath } from '../../src/route/xpath/index.js';
import { temporaryFolder } from '../stores/fixture.js';
import { openManager, send } from './fixture.js';

/** The body after `replacer`, with `value` cached under its key. */
async function replaced(replacer, body, value, ...rest) {
  const endpoint = cacheEndpoint('cache://parts', { cacheManager: openManager() });
  await endpoint.cache.set('part', value);
  return (await send(replacer(endpoint, 'part', ...rest), body)).body;
}

test.each([[replaceBody], [replaceToken, 'a'], [replaceXPath, '/a']])(
  '%o leaves the body alone if nothing is cached',
  async (replacer, ...rest) => {
    expect(await replaced(replacer, '<a />', undefined, ...rest)).toBe('<a />');
  },
);

test('replaceBody takes a URI, and a key from the exchange', async () => {
  onTestFinished(() => getCacheManager().close());
  const step = replaceBody('cache://parts', ({ headers }) => headers.id);
  await getCacheManager().getCache('parts')?.set(7, { id: 7 });
  expect((await send(step, 'old', { id: 7 })).body).toEqual({ id: 7 });
  expect((await send(step, 'old')).body).toBe('old');
});

describe('replaceToken', () => {
  test.each([
    ['#x# and #x#', '#x#', 'tea', 'tea and tea'],
    ['a.* abc', '.*', '$& $1 $$', 'a$& $1 $$ abc'],
    ['#x#', '#x#', '#x##x#', '#x##x#'],
    ['total: #x#', '#x#', 0, 'total: 0'],
    [Buffer.from('\uFEFFé #x#'), '#x#', Buffer.from('ü'), Buffer.from('\uFEFFé ü')],
    [Uint8Array.of(97), 'a', 'b', Uint8Array.of(98)],
  ])('in %o puts the value for %o', async (body, token, value, expected) => {
    expect(await replaced(replaceToken, body, value, token)).toStrictEqual(expected);
  });

  test.each([
    [{}, 'a', 'The body must be text'],
    [Uint8Array.of(255), 'a', 'The body is not UTF-8'],
    ['a', {}, 'The cached value must be text'],
  ])('fails on a body of %o and a value of %o', async (body, value, message) => {
    await expect(replaced(replaceToken, body, value, 'a')).rejects.toThrow(message);
  });

  test('refuses bad arguments at once', () => {
    expect(() => replaceToken('cache://a', 'key', '')).toThrow('token must be at least one');
    expect(() => replaceToken('cache://a', undefined, 'x')).toThrow('key must be a key or');
    expect(() => replaceToken({}, 'key', 'x')).toThrow('endpoint must be a result of');
  });
});

describe('replaceXPath', () => {
  const DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>';

  test.each([
    ['/a/b', '<a><b/>-<c/><b>old</b></a>', '<n>1</n>', '<a><n>1</n>-<c/><n>1</n></a>'],
    ['/a/b', `${DECLARATION}<a><b/></a>`, `${DECLARATION}\n<n/>`, `${DECLARATION}<a><n/></a>`],
    ['//b[@id="2"]', '<a><b id="1"/><b id="2"/></a>', '<m/><n/>', '<a><b id="1"/><m/><n/></a>'],
    ['//b', '<a><b><b/></b></a>', '<b><b/></b>', '<a><b><b/></b></a>'],
    ['/a', '<a/>', '<n/>', '<n/>'],
    ['/', '\uFEFF<a/>', '<n/>', '\uFEFF<n/>'],
    ['/a/b', '<a><b/></a>', '<3 & $&', '<a>&lt;3 &amp; $&amp;</a>'],
    ['/a/text()', '<a>old</a>', '<n/>', '<a>&lt;n/&gt;</a>'],
    ['/a/text()', '<a><![CDATA[old]]></a>', ']]>', '<a>]]&gt;</a>'],
    ['/a/@id', '<a id="" x="1"/>', '"/><n', '<a id="&quot;/&gt;&lt;n" x="1"/>'],
    ['/a/b', '<a>&#13;\u2028\uFFFD<b/></a>', 5, '<a>&#13;\u2028\uFFFD5</a>'],
    ['//p:b', '<a xmlns:p="urn:p"><p:b/><b/></a>', 'x', '<a xmlns:p="urn:p">x<b/></a>'],
    ['/a/none', "<a  x='1' />\n", '<n/>', "<a  x='1' />\n"],
    ['/a/b', Buffer.from('<a><b/></a>'), 'é', Buffer.from('<a>é</a>')],
  ])('puts at %s of %o the value %o', async (xpath, body, value, expected) => {
    expect(await replaced(replaceXPath, body, value, xpath)).toEqual(expected);
  });

  test('takes namespaces for its prefixes', async () => {
    const options = { namespaces: { s: 'urn:shop' } };
    const body = await replaced(
      replaceXPath,
      '<a xmlns="urn:shop"><b/></a>',
      'x',
      '//s:b',
      options,
    );
    expect(body).toBe('<a xmlns="urn:shop">x</a>');
  });

  test.each([
    ['/a', '<a><b></a>', 'x', 'The body is not well-formed XML'],
    ['/a', '<a b=1/>', 'x', 'The body is not well-formed XML'],
    ['/a/b', '<a><b/></a>', '<n>', 'The cached value is not well-formed XML'],
    ['/a/b', '<a><b/></a>', '<n/></fragment><fragment>', 'The cached value is not well-formed'],
    ['/a/b', '<a><b/></a>', '\u0000', 'Cannot replace "/a/b"'],
    ['/a', '<a/>', 'text', 'Cannot replace "/a"'],
    ['/a', '<a/>', '<m/><n/>', 'Cannot replace "/a"'],
    ['/a/p:b', '<a><b/></a>', 'x', 'Cannot replace "/a/p:b"'],
  ])('fails at %s of %o with the value %o', async (xpath, body, value, message) => {
    await expect(replaced(replaceXPath, body, value, xpath)).rejects.toMatchObject({
      code: 'CORTADO_INVALID_BODY',
      message: expect.stringContaining(message),
    });
  });

  test('expands no declared entity, in the body or in the value', async () => {
    const file = join(temporaryFolder(), 'entity.txt');
    writeFileSync(file, 'from a file');
    for (const definition of [`SYSTEM "${pathToFileURL(file)}"`, '"internal"']) {
      const xml = `<!DOCTYPE a [<!ENTITY e ${definition}>]><a>&e;<b/></a>`;
      await expect(replaced(replaceXPath, xml, 'x', '//b')).rejects.toThrow(InvalidBodyError);
      await expect(replaced(replaceXPath, '<b/>', xml, '//b')).rejects.toThrow(InvalidBodyError);
    }
  });

  test.each(['/a[', 'count(/a)', 'unknown()', ''])('refuses %o at once', (xpath) => {
    expect(() => replaceXPath('cache://a', 'key', xpath)).toThrow('xpath must be an XPath 1.0');
  });
});
