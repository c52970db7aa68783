import Fastify from 'fastify';
import { describe, vi } from 'vitest';
import { createCacheManager } from '../../src/manager/index.js';
import { onExpress, onFastify, onFetch, onHono, onNode } from './support/adapters.js';
import { testOptions } from './support/options-suite.js';
import { testReuse } from './support/reuse-suite.js';
import { testTraffic } from './support/traffic-suite.js';

/** Copies its values, as a store would. */
const named = (adapter) => (options, handler, nextId) => {
  const cache = createCacheManager().createCache('pages', { maximumSize: 100, storeByValue: true });
  return adapter({ ...options, cache }, handler, nextId);
};

const withOnSend = (options, handler, nextId) =>
  onFastify(
    options,
    handler,
    nextId,
    Fastify().addHook('onSend', async () => {}),
  );

// Hono's server logs the streams that these tests break.
vi.spyOn(console, 'error').mockImplementation(() => {});

// Hono's server replaces the global `Request` and `Response`, so it comes last.
describe.each([
  ['cachedFetch', onFetch],
  ['node:http', onNode],
  ['Express', onExpress],
  ['Express with a named cache', named(onExpress)],
  ['Fastify', onFastify],
  ['Fastify with an onSend hook', withOnSend],
  ['Hono', onHono],
  ['Hono with a named cache', named(onHono)],
])('%s', (_name, adapter) => {
  testReuse(adapter);
  testTraffic(adapter);
  testOptions(adapter);
});
