import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vite';

const here = (path) => fileURLToPath(new URL(path, import.meta.url));
const allowed = (text) => `'sha256-${createHash('sha256').update(text).digest('base64')}'`;

export default defineConfig({
  // The vault's own .env holds keys, and nothing of it belongs in a page.
  envDir: false,
  logLevel: 'warn',
  resolve: {
    alias: {
      'node:crypto': here('node/crypto.ts'),
      'node:util': here('node/others.ts'),
      'node:worker_threads': here('node/others.ts'),
    },
  },
  build: {
    outDir: '../dist/verifier',
    emptyOutDir: true,
    cssCodeSplit: false,
    modulePreload: false,
    license: { fileName: 'licenses.txt' },
    reportCompressedSize: false,
    chunkSizeWarningLimit: 1000,
    rolldownOptions: { input: here('main.tsx'), output: { codeSplitting: false } },
  },
  plugins: [refuseNode(), asOneFile()],
});

/** Vite would put an empty module in its place, and the page would fail only when that check is run. */
function refuseNode() {
  return {
    name: 'refuse-node',
    enforce: 'pre',
    resolveId(id, importer) {
      if (id.startsWith('node:')) this.error(`${importer} imports ${id}, which verifier/node/ does not supply.`);
    },
  };
}

/** Puts the script, the style and the libraries' licences into the page, under a policy that allows nothing else. */
function asOneFile() {
  function handler(_options, bundle) {
    const take = (ending) => {
      const name = Object.keys(bundle).find((candidate) => candidate.endsWith(ending));
      const { code, source } = bundle[name];
      delete bundle[name];
      return code ?? String(source);
    };
    // A browser would end the script at these, or change them before it takes the script's hash.
    const escaped = (character) => `\\x${character.charCodeAt(0).toString(16).padStart(2, '0')}`;
    const script = take('.js').replace(/<(?=\/script|!--)|[\0\r]/gi, escaped);
    const style = take('.css');
    const licences = take('.txt').replaceAll('&', '&amp;').replaceAll('<', '&lt;');
    const policy = [
      "default-src 'none'",
      `script-src ${allowed(script)}`,
      `style-src ${allowed(style)}`,
      'img-src data:',
      "base-uri 'none'",
      "form-action 'none'",
      "require-trusted-types-for 'script'",
    ].join('; ');
    const parts = {
      policy,
      licences,
      style: `<style>${style}</style>`,
      script: `<script type="module">${script}</script>`,
    };
    const source = readFileSync(here('page.html'), 'utf8').replace(/<!-- (\w+) -->/g, (_, name) => parts[name]);
    this.emitFile({ type: 'asset', fileName: 'verifier.html', source });
  }
  return { name: 'one-file', enforce: 'post', generateBundle: { order: 'post', handler } };
}
