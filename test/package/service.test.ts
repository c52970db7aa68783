import { afterEach, beforeEach, expect, test } from 'vitest';
import { liveThroughBadDay, PLAIN, PREPARED } from '../../examples/service/bad-day.js';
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

test('on its bad day a prepared cache fails no caller, answers soon and spares the backend', async () => {
  const [, slow, failing] = await liveThroughBadDay(PLAIN);
  const prepared = await liveThroughBadDay(PREPARED);
  expect(slow.p99).toBeGreaterThan(1_000);
  expect(failing.errors).toBeGreaterThan(1_000);
  expect(prepared.map(({ errors }) => errors)).toEqual([0, 0, 0, 0]);
  expect(Math.max(...prepared.map(({ p99 }) => p99))).toBe(50);
  expect(prepared[2].backendCalls).toBeLessThan(failing.backendCalls / 10);
  expect(prepared.map(({ lastReadIn }) => lastReadIn)).toEqual([
    'normal',
    'slow',
    'slow',
    'recovered',
  ]);
});
