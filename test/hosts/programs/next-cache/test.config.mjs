import { fileURLToPath } from 'node:url';
import example from './example.config.mjs';

export default {
  ...example,
  outputFileTracingRoot: fileURLToPath(new URL('../../..', import.meta.url)),
  experimental: { ...example.experimental, cpus: 1 },
  // This gives every build the same BUILD_ID.
  deploymentId: process.env.NEXT_PUBLIC_RELEASE,
  output: process.env.STANDALONE ? 'standalone' : undefined,
};
