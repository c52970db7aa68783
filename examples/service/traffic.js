// Generated traffic, and the clients that send it.
import { once } from 'node:events';
import { Agent, get } from 'node:http';

/** Shoppers favour a few of the products, while a crawler walks through all of them in order. */
export function generateRequests({ count, products, crawlerShare }) {
  let state = 1;
  const random = () => {
    state = (state * 48_271) % 2_147_483_647;
    return state / 2_147_483_647;
  };
  let crawled = 0;
  return Array.from({ length: count }, () =>
    // A uniform exponent gives Zipf's law.
    random() < crawlerShare ? ++crawled % products : Math.floor(products ** random()),
  );
}

/** Sends the requests over `clients` connections, and returns their latencies in milliseconds. */
export async function send(ids, { port, clients }) {
  const agent = new Agent({ keepAlive: true });
  const queue = ids.values();
  const latencies = [];
  async function client() {
    for (const id of queue) {
      const start = performance.now();
      const request = get({ host: '127.0.0.1', port, path: `/products/${id}`, agent });
      const [response] = await once(request, 'response');
      await once(response.resume(), 'end');
      if (response.statusCode !== 200) throw new Error(`Product ${id}: ${response.statusCode}`);
      latencies.push(performance.now() - start);
    }
  }
  await Promise.all(Array.from({ length: clients }, client));
  agent.destroy();
  return latencies;
}
