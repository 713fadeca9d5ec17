import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const SUITES = {
  browser: 'test/browser/*.browser.js',
  maintenance: 'test/maintenance/*.test.js',
  faults: 'test/faults/*.fault.js',
  'faults-long': 'test/faults/*.fault.js',
  services: 'test/services/*.service.js',
};

export default defineConfig(({ mode }) => ({
  // Tests run what ships: an import from src/ gets the build, whose worker threads and migrations Node can load.
  resolve: { alias: [{ find: /^(\.\.\/)+src\//, replacement: fileURLToPath(new URL('dist/src/', import.meta.url)) }] },
  test: {
    include: [SUITES[mode] ?? 'test/**/*.test.js'],
    // They start hundreds of processes, which takes too long for every run.
    exclude: mode === 'maintenance' ? [] : [SUITES.maintenance],
    globalSetup: 'test/support/postgres-setup.js',
    setupFiles: 'test/support/seed.js',
    server: { deps: { external: [/\/dist\/src\//] } },
    env: { AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: 'true' },
    maxWorkers: mode === 'browser' ? 2 : 4,
    testTimeout: 120_000,
    hookTimeout: 120_000,
    expect: { poll: { timeout: 30_000, interval: 50 } },
  },
}));
