export const options = {
  name: 'cafe',
  async store() {
    // Next.js also bundles this file for the edge runtime. The test keeps Redis out of that bundle.
    if (process.env.NEXT_RUNTIME !== 'edge' && process.env.REDIS_URL) {
      const { Redis } = await import('ioredis');
      const { redisStore } = await import('cortado/redis');
      const client = new Redis(process.env.REDIS_URL);
      client.on('error', () => {}); // Cortado reports an outage, once.
      return redisStore({ client });
    }
  },
};
