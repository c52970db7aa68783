import { defineConfig } from 'vitest/config';

// `vitest run` is the quick suite. `vitest run --mode slow` fills caches to their largest size.
export default defineConfig(({ mode }) => ({
  test:
    mode === 'slow'
      ? {
          include: ['test/slow/**/*.test.ts'],
          execArgv: ['--max-old-space-size=4096'],
          fileParallelism: false,
          testTimeout: 600_000,
        }
      : {
          include: ['test/**/*.test.ts'],
          exclude: ['test/slow/**', '**/node_modules/**'],
          maxWorkers: '100%',
          // Only a hang should time out, however busy the machine is.
          testTimeout: 60_000,
          hookTimeout: 60_000,
          typecheck: {
            enabled: true,
            include: ['test/types/**/*.test-d.ts'],
            tsconfig: 'test/types/tsconfig.json',
          },
        },
}));
