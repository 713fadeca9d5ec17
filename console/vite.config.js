import { readdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { defineConfig } from 'vite';

/** The files that the PDF library fetches by name when a PDF needs them. Their licences lie among them. */
function pdfAssets() {
  const require = createRequire(import.meta.url);
  const home = dirname(require.resolve('pdfjs-dist/package.json'));
  const { version } = require('pdfjs-dist/package.json');
  return {
    name: 'pdf-assets',
    generateBundle() {
      for (const folder of ['cmaps', 'iccs', 'standard_fonts', 'wasm']) {
        for (const name of readdirSync(join(home, folder))) {
          const source = readFileSync(join(home, folder, name));
          this.emitFile({ type: 'asset', fileName: `assets/pdf-${version}/${folder}/${name}`, source });
        }
      }
    },
  };
}

export default defineConfig({
  // Relative addresses work under any prefix, even one that a proxy has taken off.
  base: './',
  // The vault's own .env holds keys, and nothing of it belongs in a page.
  envDir: false,
  logLevel: 'warn',
  plugins: [pdfAssets()],
  build: {
    outDir: '../dist/console',
    emptyOutDir: true,
    assetsInlineLimit: 0,
    modulePreload: { polyfill: false },
    license: { fileName: 'licenses.txt' },
    reportCompressedSize: false,
  },
});
