import { fileURLToPath } from 'node:url';

const file = (path) => fileURLToPath(new URL(path, import.meta.url));
const isBuiltIn = process.env.CONTENDER === 'built-in';

export default {
  cacheComponents: true,
  partialPrefetching: false,
  compress: false,
  distDir: isBuiltIn ? '.next/built-in' : '.next/custom',
  experimental: { agentUpgrade: false, cpus: 1 },
  outputFileTracingRoot: file('../../..'),
  ...(!isBuiltIn && {
    cacheHandler: file('./pages-handler.mjs'),
    cacheHandlers: { default: file('./functions-handler.mjs') },
  }),
};
