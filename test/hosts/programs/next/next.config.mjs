import { fileURLToPath } from 'node:url';

export default {
  // A handler is bundled with everything that runs on the edge.
  cacheHandler: fileURLToPath(new URL('./cache/pages.mjs', import.meta.url)),
  experimental: { agentUpgrade: false, cpus: 1 },
  // The hosts' package, where Next.js itself is installed.
  turbopack: { root: fileURLToPath(new URL('..', import.meta.url)) },
};
