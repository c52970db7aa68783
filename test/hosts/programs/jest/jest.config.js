const project = (testEnvironment) => ({
  displayName: testEnvironment,
  testEnvironment,
  testMatch: ['<rootDir>/*.spec.ts'],
  cacheDirectory: '<rootDir>/.cache',
  transform: { '\\.[jt]s$': 'ts-jest' },
});

module.exports = { projects: [project('jsdom'), project('node')], testTimeout: 120_000 };
