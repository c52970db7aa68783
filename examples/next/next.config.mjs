import { fileURLToPath } from 'node:url';

const file = (path) => fileURLToPath(new URL(path, import.meta.url));

export default {
  cacheComponents: true,
  partialPrefetching: true,
  experimental: { agentUpgrade: false }, // Or the build would ask npm about Next.js's releases.
  cacheHandler: file('./cache/pages.mjs'),
  cacheHandlers: { default: file('./cache/functions.mjs') },
};
