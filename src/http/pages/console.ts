import { readdir, readFile } from 'node:fs/promises';
import { extname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import { type Request, type RequestHandler, Router } from 'express';
import { VaultError } from '../../errors.js';
import { Exchange } from '../exchange/exchange.js';

/** Where `npm run build` puts the console, seen from this file's place in `dist/`. */
const BUILT = fileURLToPath(new URL('../../../console/', import.meta.url));

const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "font-src 'self'",
  "img-src 'self' data:",
  "media-src 'self'",
  "connect-src 'self'",
  "worker-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  // No string can become markup or a script's address, even by a mistake in the console.
  "require-trusted-types-for 'script'",
  'trusted-types pdf-worker',
].join('; ');

/** Scans in a PDF are decoded by WebAssembly. That is allowed only in the PDF worker, which cannot reach the page. */
const PDF_WORKER_POLICY = "default-src 'none'; script-src 'self' 'wasm-unsafe-eval'; connect-src 'self'";

/** Serves the console's files, which hold nothing of any vault. All else it gets from the API, like any client. */
export function consolePages(): Router {
  const fileNamed = builtFiles();
  const send: RequestHandler<{ name?: string[] }> = async (req, res) => {
    Exchange.of(res).operation = 'console';
    const name = req.params.name?.join('/') ?? 'index.html';
    const file = await fileNamed(name);
    // The name of an asset changes with its content.
    if (name.startsWith('assets/')) res.set('Cache-Control', 'public, max-age=31536000, immutable');
    const policy = name.startsWith('assets/pdf.worker') ? PDF_WORKER_POLICY : POLICY;
    res.set('Content-Security-Policy', policy).vary('Accept-Encoding').type(extname(name));
    if (req.acceptsEncodings('gzip')) res.set('Content-Encoding', 'gzip').send(file.gzipped);
    else res.send(file.plain);
  };

  return Router({ strict: true })
    .get('/', (req, res) => res.redirect(`${asFolder(req)}console/`))
    .get('/console', (req, res) => res.redirect(asFolder(req)))
    .get('/console/{*name}', send);
}

/** The request's own path with a slash at its end. It is relative, so it holds under a prefix that a proxy took off. */
function asFolder({ originalUrl }: Request): string {
  const lastStep = originalUrl.split('?')[0]?.split('/').at(-1);
  return lastStep ? `./${lastStep}/` : './';
}

/** Only a name from the build's own list is ever opened. Each file is read and compressed once. */
function builtFiles() {
  const files = new Map<string, { plain: Buffer; gzipped: Buffer }>();
  let names: string[] | undefined;

  return async (name: string) => {
    names ??= await readdir(BUILT, { recursive: true }).catch((cause) => {
      throw new VaultError('not_found', 'The console has not been built. Run `npm run build`.', { cause });
    });
    if (!extname(name) || !names.includes(name)) throw new VaultError('not_found', 'The console has no such file.');
    let file = files.get(name);
    if (!file) {
      const plain = await readFile(join(BUILT, name));
      file = { plain, gzipped: await promisify(gzip)(plain) };
      files.set(name, file);
    }
    return file;
  };
}
