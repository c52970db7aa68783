import { afterEach, beforeEach, expect, test } from 'vitest';
import { startService } from '../../examples/service/service.js';
import { generateRequests, send } from '../../examples/service/traffic.js';

let service: Awaited<ReturnType<typeof startService>>;
beforeEach(async () => {
  service = await startService({ maximumSize: 1_000, evictionPolicy: 'adaptive' });
});
afterEach(() => service.close());

const request = (path, headers = {}) =>
  fetch(`http://127.0.0.1:${service.port}${path}`, { headers });

test('the example service asks its backend once for each product', async () => {
  const ids = generateRequests({ count: 400, products: 100, crawlerShare: 0.2 });
  const latencies = await send(ids, { port: service.port, clients: 16 });
  expect(latencies).toHaveLength(400);
  expect(service.stats()).toMatchObject({ requestCount: 400, loadCount: new Set(ids).size });
});

test('it reloads for a client that wants something fresher', async () => {
  expect(await (await request('/products/7')).json()).toEqual({ id: '7', name: 'Product 7' });
  await request('/products/7', { 'cache-control': 'max-age=42' });
  expect(service.stats().loadCount).toBe(1);
  await request('/products/7', { 'cache-control': 'max-age=0' });
  expect(service.stats().loadCount).toBe(2);
  expect((await request('/elsewhere')).status).toBe(404);
});
