import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { createCacheManager } from '../../../src/manager/index.js';
import { inProcess, instruments, respond } from '../support/site.js';
import { SITES } from './sites.js';

const RECORDS = JSON.parse(
  readFileSync(new URL('records.json', import.meta.url), 'utf8'),
  (_name, value) =>
    value?.base64 === undefined ? value : new Uint8Array(Buffer.from(value.base64, 'base64')),
);

async function holding(name) {
  const cache = createCacheManager().createCache('pages');
  await cache.set(RECORDS[name].key, RECORDS[name].record);
  return cache;
}

test.each(Object.keys(SITES))('what 0.1.0 stored for %s is a hit', async (name) => {
  const { options, clock, errors } = instruments(undefined, { cache: await holding(name) });
  clock.advance('45s');
  const { headers, bytes } = await SITES[name](options, 'new');
  const text = String(headers['content-encoding'] ? gunzipSync(bytes) : bytes);
  expect([text, headers['cache-status'], errors]).toEqual(['old', 'cortado; hit; ttl=15', []]);
});

test.each(['identity', 'br, gzip;q=0', '*;q=0'])(
  'its gzip without Vary is not for Accept-Encoding: %s',
  async (accepted) => {
    const cache = await holding('Hono with a body that is encoded without Vary');
    const { get } = inProcess(() => respond('new'), { cache });
    expect((await get('http://shop.test/', { 'accept-encoding': accepted })).text).toBe('new');
  },
);
