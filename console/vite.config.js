import { defineConfig } from 'vite';

export default defineConfig({
  // Relative addresses work under any prefix, even one that a proxy has taken off.
  base: './',
  // The vault's own .env holds keys, and nothing of it belongs in a page.
  envDir: false,
  logLevel: 'warn',
  build: {
    outDir: '../dist/console',
    emptyOutDir: true,
    assetsInlineLimit: 0,
    modulePreload: { polyfill: false },
    license: { fileName: 'licenses.txt' },
    reportCompressedSize: false,
  },
});
