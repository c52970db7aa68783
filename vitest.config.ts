// `vitest run` is the quick suite. The others are chosen with `--mode`.
const QUICK = {
  include: ['test/**/*.test.ts'],
  exclude: [
    'test/slow/**',
    'test/runtimes/**',
    'test/hosts/**',
    'test/consistency/runs/**',
    '**/node_modules/**',
  ],
  maxWorkers: '100%',
  // Only a hang should time out, however busy the machine is.
  testTimeout: 60_000,
  hookTimeout: 60_000,
  typecheck: {
    enabled: true,
    include: ['test/types/**/*.test-d.ts'],
    tsconfig: 'test/types/tsconfig.json',
  },
};

const MODES = {
  // Fills caches to their largest size.
  slow: {
    include: ['test/slow/**/*.test.ts'],
    execArgv: ['--max-old-space-size=4096'],
    fileParallelism: false,
    testTimeout: 600_000,
  },
  // Checks what several processes see of one cache, under faults, against the consistency promise.
  consistency: {
    include: ['test/consistency/runs/*.test.ts'],
    // A run waits for most of its time.
    sequence: { concurrent: true },
    maxConcurrency: 3,
    testTimeout: 300_000,
  },
  // Runs the packed package on other runtimes.
  runtimes: {
    include: ['test/runtimes/*.test.ts'],
    fileParallelism: false,
    testTimeout: 120_000,
    hookTimeout: 180_000,
  },
  // Installs the packed package in frameworks, bundlers and test runners.
  hosts: {
    include: ['test/hosts/*.test.ts'],
    fileParallelism: false,
    testTimeout: 300_000,
    hookTimeout: 300_000,
  },
};

export default ({ mode }) => ({ test: MODES[mode] ?? QUICK });
