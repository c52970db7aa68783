// Responses on which http-cache-semantics was found to depart from RFC 9111, put to both.
import CachePolicy from 'http-cache-semantics';
import { cachedFetch } from '../../dist/esm/http/index.js';
import { printTable } from '../support/figures.js';

const TWO_HOURS_AGO = new Date(Date.now() - 7_200_000).toUTCString();

/** A name, the response's headers, the second request's, and whether a shared cache may reuse it. */
const CASES = [
  ['Private, capitalised (§5.2)', { 'cache-control': 'Private, max-age=60' }, {}, false],
  ['No-Store, capitalised (§5.2)', { 'cache-control': 'No-Store, max-age=60' }, {}, false],
  ['max-age inside quotes (§5.2)', { 'cache-control': 'max-age=0, a="b, max-age=60"' }, {}, false],
  [
    'Date older than max-age (§4.2.3)',
    { 'cache-control': 'max-age=60', date: TWO_HOURS_AGO },
    {},
    false,
  ],
  ['Expires: 3600 (§5.3)', { expires: '3600' }, {}, false],
  [
    'max-stale on a stale no-cache (§4.2.4)',
    { 'cache-control': 'no-cache' },
    { 'cache-control': 'max-stale' },
    false,
  ],
  [
    'fresh must-revalidate (§5.2.2.2)',
    { 'cache-control': 'max-age=60, must-revalidate' },
    {},
    true,
  ],
];

function reusedBySemantics(headers, second) {
  const policy = new CachePolicy({ url: '/', headers: {} }, { status: 200, headers });
  return policy.storable() && policy.satisfiesWithoutRevalidation({ url: '/', headers: second });
}

async function reusedByCortado(headers, second) {
  let calls = 0;
  const get = cachedFetch(() => new Response(String(++calls), { headers }));
  await (await get('http://shop.test/')).text();
  await get('http://shop.test/', { headers: second });
  return calls === 1;
}

export async function printDisagreements() {
  const rows = [];
  for (const [name, headers, second, expected] of CASES) {
    const answers = [reusedBySemantics(headers, second), await reusedByCortado(headers, second)];
    rows.push([name, ...[expected, ...answers].map((isReused) => (isReused ? 'yes' : 'no'))]);
  }
  printTable('Is it reused?', ['response', 'RFC 9111', 'http-cache-semantics', 'cortado'], rows);
}
