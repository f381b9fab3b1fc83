import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    // Most tests wait on a process, so several share a core.
    sequence: { concurrent: true },
    // The tests share no state, and a fresh worker for each file would cost a tenth of the time.
    isolate: false,
    // Each wait has a shorter limit of its own, which says what it was waiting for.
    testTimeout: 240_000,
    hookTimeout: 180_000,
    reporters: ['default', './test/support/skip-reasons.js'],
    projects: [
      {
        extends: true,
        test: {
          name: 'native',
          include: ['test/**/*.test.js'],
          exclude: ['**/node_modules/**', 'test/windows/**'],
          maxConcurrency: 3,
          maxWorkers: 4,
        },
      },
      {
        extends: true,
        test: {
          name: 'windows',
          include: ['test/windows/*.test.js'],
          globalSetup: 'test/windows/wine.js',
          // Wine is heavy, so these are a tier of their own, and few run at a time.
          sequence: { groupOrder: 1 },
          maxConcurrency: 2,
          maxWorkers: 1,
        },
      },
    ],
  },
});
