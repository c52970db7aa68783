// biome-ignore-all lint/suspicious/noTemplateCurlyInString: key expressions are written so.
import { expect, test } from 'vitest';
import { createCache } from '../../src/index.js';
import { cachePolicy } from '../../src/route/index.js';
import { countingStep, send } from './fixture.js';

const BODY = { id: 7, customer: { name: 'ada', note: null }, lines: [{ sku: 'tea' }], größe: 0 };
const HEADERS = { id: 42, 'x-request-id': 'r1', 'a.b': 'dotted', sly: '${header.id}$&' };

async function keysFrom(key: string, bodies: unknown[] = [BODY]) {
  const cache = createCache();
  const route = cachePolicy({ cache, key }).wrap(countingStep());
  for (const body of bodies) await send(route, body, HEADERS, { tenant: { id: 'north' } });
  return [...cache.keys()];
}

test.each([
  ['${header.id}', 42],
  ['${headers.id}', 42],
  ['${ in.header.id }', 42],
  ['${header.x-request-id}', 'r1'],
  ['${header[a.b]}', 'dotted'],
  ["${header['a.b']}", 'dotted'],
  ['${exchangeProperty.tenant.id}', 'north'],
  ['${body.customer?.name}', 'ada'],
  ['${body.lines[0].sku}', 'tea'],
  ['${body.größe}', 0],
  ['order-${body.id}/${header.id}.', 'order-7/42.'],
  ['${body.id}${header.id}', '742'],
  ['${header.sly}!', '${header.id}$&!'],
  ['all orders', 'all orders'],
])('%s gives %o', async (expression, key) => {
  expect(await keysFrom(expression)).toEqual([key]);
});

test.each([
  '${header.absent}',
  'order-${header.absent}',
  'note-${body.customer.note}',
  '${body.absent.deeper}',
  '${header.constructor}',
  '${body.__proto__}',
  '${body.lines.map}',
  '${body.id.toFixed}',
])('%s gives no key', async (expression) => {
  expect(await keysFrom(expression)).toEqual([]);
});

test.each(['${body}', 'order-${body}'])('%s tells objects apart by contents', async (key) => {
  expect(await keysFrom(key, [{ id: 1 }, { id: 2 }, { id: 1 }])).toHaveLength(2);
});

test('a field that throws fails the exchange', async () => {
  const body = Object.defineProperty({}, 'id', { get: () => expect.fail('unreadable') });
  await expect(keysFrom('${body.id}', [body])).rejects.toThrow('unreadable');
});

test.each([
  ['${haeder.id}', 'Did you mean header?'],
  ['${process.exit()}', 'It knows no "process"'],
  ['${body.total()}', '"()" is not a field'],
  ['${body.id + 1}', '" + 1" is not a field'],
  ['${header}', 'Name one, as in header.id.'],
  ['${}', 'It knows no ""'],
  ['order-${header.id', 'A placeholder is not closed.'],
  ['${header.${body}}', 'A placeholder is not closed.'],
  ['header.id', 'Write ${header.id}.'],
  ['', 'Write ${body}.'],
])('%o is refused at once', (key, advice) => {
  expect(() => cachePolicy({ key })).toThrow(advice);
});
