import { randomBytes } from 'node:crypto';
import { checkTimestamp, timestampRequest, tokenOfResponse } from '../../crypto/attestation/timestamp.js';
import type { Authority } from './attesters.js';
import { NoAnswer, post } from './post.js';

/** Resolves with a token for the text that has passed every check. */
export async function askAuthority({ url, roots }: Authority, text: string, stopping?: AbortSignal): Promise<Buffer> {
  // The first byte keeps it a positive DER integer.
  const nonce = Buffer.concat([Buffer.of(1), randomBytes(15)]);
  const { status, body } = await post(url, 'application/timestamp-query', timestampRequest(text, nonce), stopping);
  if (status !== 200) throw new NoAnswer(`It answered with status ${status}.`);
  const token = tokenOfResponse(body);
  await checkTimestamp(token, text, roots, nonce);
  return token;
}
