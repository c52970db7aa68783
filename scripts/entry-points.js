/** The source of each file in dist/ that package.json's `exports` names. */
export const ENTRY_POINTS = {
  index: 'src/index.ts',
  testing: 'src/testing.ts',
  'manager/index': 'src/manager/index.ts',
  'config/index': 'src/config/index.ts',
  disk: 'src/stores/disk/index.ts',
  redis: 'src/stores/redis/index.ts',
  'memoize/index': 'src/memoize/index.ts',
  'route/index': 'src/route/index.ts',
  'route/xpath/index': 'src/route/xpath/index.ts',
  'http/index': 'src/http/index.ts',
  'http/node/index': 'src/http/node/index.ts',
  'metrics/index': 'src/metrics/index.ts',
  'node/index': 'src/node/index.ts',
  'adapters/index': 'src/adapters/index.ts',
  'drizzle/index': 'src/drizzle/index.ts',
  'nest/index': 'src/nest/index.ts',
};
