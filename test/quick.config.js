import { defineConfig } from 'vitest/config';

// The tests that start no process. Where a file has both kinds, the rig skips a test when it is about to start one.
export default defineConfig({
  test: {
    include: ['test/**/*.unit.test.js', 'test/directives/*.test.js', 'test/imports/{javascript,python,sass}.test.js'],
    exclude: ['**/node_modules/**'],
    env: { TEST_QUICK: '1' },
    isolate: false,
    testTimeout: 240_000,
  },
});
