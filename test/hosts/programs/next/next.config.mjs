import { fileURLToPath } from 'node:url';

export default {
  experimental: { agentUpgrade: false, cpus: 1 },
  // The hosts' package, where Next.js itself is installed.
  turbopack: { root: fileURLToPath(new URL('..', import.meta.url)) },
};
