import { fileURLToPath } from 'node:url';
import example from './example.config.mjs';

const isFirst = process.env.NEXT_PUBLIC_RELEASE === 'first';

export default {
  ...example,
  outputFileTracingRoot: fileURLToPath(new URL('../../..', import.meta.url)),
  experimental: { ...example.experimental, cpus: 1 },
  // This gives every build the same BUILD_ID.
  deploymentId: process.env.NEXT_PUBLIC_RELEASE,
  output: isFirst ? undefined : 'standalone',
  // Without it, a request for a new page waits for its render. With it, it gets a shell.
  partialPrefetching: !isFirst,
};
