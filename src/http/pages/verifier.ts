import { readFile } from 'node:fs/promises';
import type { RequestHandler } from 'express';
import { VERIFIER_PAGE } from '../../config/paths.js';
import { VaultError } from '../../errors.js';
import { Exchange } from '../exchange/exchange.js';

/** Serves the verifier byte for byte as the package ships it, so that anyone can compare the two. */
export function verifierPage(): RequestHandler {
  let page: { bytes: Buffer; policy: string } | undefined;
  return async (_req, res) => {
    Exchange.of(res).operation = 'verifier';
    page ??= await readPage();
    res.set('Content-Security-Policy', `${page.policy}; frame-ancestors 'none'`).type('html').send(page.bytes);
  };
}

/** The page carries its own policy, since a file has no headers. */
async function readPage() {
  const bytes = await readFile(VERIFIER_PAGE).catch((cause) => {
    throw new VaultError('not_found', 'The verifier has not been built. Run `npm run build`.', { cause });
  });
  const policy = /"Content-Security-Policy" content="([^"]+)"/.exec(bytes.toString())?.[1] ?? "default-src 'none'";
  return { bytes, policy };
}
